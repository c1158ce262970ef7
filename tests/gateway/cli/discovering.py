"""`discover`, and `check --online` on what it prints, beside a server in the test's event loop."""

import asyncio

from gateway.config import load_config
from tests.gateway.cli.in_process import invoke


async def discover(url, *options, security=("--security", "none")):
    return await asyncio.to_thread(invoke, "discover", url, "--pause", 0, *security, *options)


async def checked(result, folder):
    """The printed config, once `check --online` has accepted it."""
    assert result.exit_code == 0, result.stderr
    path = folder / "found.yaml"
    path.write_text(result.stdout, encoding="utf-8")
    check = await asyncio.to_thread(invoke, "check", path, "--online")
    assert check.exit_code == 0, check.stderr
    return load_config(path)
