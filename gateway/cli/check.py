"""`autotuner check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import REFUSED, WRONG_USAGE, ConfigFile, fail, read_config

if TYPE_CHECKING:
    from gateway.config import Config, Problem


def check(
    config_file: ConfigFile,
    online: Annotated[
        bool,
        typer.Option("--online", help="Also check every tag, its type and the right to write."),
    ] = False,
) -> None:
    """Validate a config. Writes nothing."""
    from gateway.plc.security.credentials import credential_problems
    from gateway.web.access import user_problems

    config = read_config(config_file)
    if unusable := [*credential_problems(config), *user_problems(config)]:
        fail("\n".join(map(str, unusable)))
    if online:
        import asyncio

        problems = asyncio.run(_check_servers(config))
        if problems:
            only_links = all(problem.key.startswith("servers") for problem in problems)
            fail("\n".join(map(str, problems)), REFUSED if only_links else WRONG_USAGE)
    tested = sum(loop.test is not None for loop in config.loops.values())
    checked = "valid, and every tag is as it should be" if online else "valid"
    print(f"{config_file} is {checked}. Loops: {len(config.loops)}, with a test: {tested}.")


async def _check_servers(config: "Config") -> "list[Problem]":
    import asyncio

    found = await asyncio.gather(*(_check_server(config, name) for name in config.servers))
    return sorted((each for problems in found for each in problems), key=lambda p: p.line or 0)


async def _check_server(config: "Config", server: str) -> "list[Problem]":
    from gateway.plc.block import Block
    from gateway.plc.opcua.link import OpcUaLink
    from gateway.plc.tag_check import check_block

    problems = []
    try:
        async with OpcUaLink(config.servers[server]) as link:
            for name, loop in config.loops.items():
                if loop.server == server:
                    found = await check_block(Block(link, loop, guarded=True))
                    problems += [config.problem(("loops", name, *p.key), *p[1:]) for p in found]
    except OSError as error:
        problems.append(config.problem(("servers", server, "url"), str(error).rstrip(".")))
    return problems
