"""Trying a drafted config before it is printed, so that one odd block cannot spoil it."""

from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.config import Config, ConfigError, ServerConfig, load_config
from gateway.plc.block import Block
from gateway.plc.discovery.draft import Draft
from gateway.plc.opcua.link import OpcUaLink
from gateway.plc.tag_check import check_block


async def leave_out_unusable(draft: Draft, server: ServerConfig) -> None:
    """Mark the loops that `check --online` would refuse. Raises `OSError` if the link fails."""
    config = _load(draft)
    if config is None:
        return
    async with OpcUaLink(server) as link:
        for name, loop in config.loops.items():
            if problems := await check_block(Block(link, loop, guarded=True)):
                draft.left_out[name] = [f"{'.'.join(p.key)}: {p.message}." for p in problems]


def _load(draft: Draft) -> Config | None:
    """The config of the loops that the loader accepts, if there are any."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        while len(draft.left_out) < len(draft.loops):
            path.write_text(draft.text(), encoding="utf-8")
            try:
                return load_config(path)
            except ConfigError as error:
                _blame_loops(draft, error)
    return None


def _blame_loops(draft: Draft, error: ConfigError) -> None:
    owners = {number: name for number, (name, _) in enumerate(draft.lines(), start=1)}
    already = set(draft.left_out)
    for problem in error.problems:
        name = owners.get(problem.line or 0)
        if name is None or name in already:
            raise error
        reason = f"{problem.key}: {problem.message}. {problem.fix}".strip()
        draft.left_out.setdefault(name, []).append(reason)
