"""What makes a loop the same loop, whatever a config calls it."""

from gateway.config import Config, LoopConfig
from gateway.config.addresses import node_identity
from gateway.store.proposals import digest_of


def identity_of(config: Config, name: str) -> str:
    loop = config.loops[name]
    return f"{config.servers[loop.server].url} {node_identity(loop.tags.op)}"


def config_digest(config: Config, name: str) -> str | None:
    return (
        digest_of(identity_of(config, name), config.loops[name]) if name in config.loops else None
    )


def group_locks(loop: LoopConfig) -> list[str]:
    return [f"group {group}" for group in loop.groups]
