"""`autotuner check`."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from gateway.cli.arguments import REFUSED, WRONG_USAGE, ConfigFile, fail, read_config

if TYPE_CHECKING:
    from gateway.config import Config, Problem


class _ServerProblems(NamedTuple):
    of_tags: "list[Problem]"
    of_link: "Problem | None" = None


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

        servers = asyncio.run(_check_servers(config))
        of_tags = [problem for server in servers for problem in server.of_tags]
        of_links = [server.of_link for server in servers if server.of_link]
        if problems := sorted(of_tags + of_links, key=lambda problem: problem.line or 0):
            fail("\n".join(map(str, problems)), WRONG_USAGE if of_tags else REFUSED)
    tested = sum(loop.test is not None for loop in config.loops.values())
    checked = "valid, and every tag is as it should be" if online else "valid"
    print(f"{config_file} is {checked}. Loops: {len(config.loops)}, with a test: {tested}.")


async def _check_servers(config: "Config") -> list[_ServerProblems]:
    import asyncio

    return await asyncio.gather(*(_check_server(config, name) for name in config.servers))


async def _check_server(config: "Config", server: str) -> _ServerProblems:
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
        of_link = config.problem(("servers", server, "url"), str(error).rstrip("."))
        return _ServerProblems(problems, of_link)
    return _ServerProblems(problems)
