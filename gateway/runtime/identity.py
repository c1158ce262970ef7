"""What makes a loop the same loop, whatever a config calls it."""

from gateway.config import Config
from gateway.config.mappings import location_of
from gateway.store.proposals import digest_of


def identity_of(config: Config, name: str) -> str:
    loop = config.loops[name]
    return f"{config.servers[loop.server].url} {location_of(loop.tags.op)}"


def config_digest(config: Config, name: str) -> str | None:
    return (
        digest_of(identity_of(config, name), config.loops[name]) if name in config.loops else None
    )


def cascade_depth(config: Config, name: str) -> int:
    """0 for an innermost loop."""
    return max(
        (1 + cascade_depth(config, each) for each in config.loops[name].inner_loops), default=0
    )
