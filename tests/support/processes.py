"""The installed commands as real processes, and an operator's own OPC UA client."""

import asyncio
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import yaml

from gateway.config import ServerConfig
from gateway.plc.opcua.link import OpcUaLink

COMMAND = [sys.executable, "-m", "gateway"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}


def autotuner(*arguments, timeout=150, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], timeout=timeout, **PIPES, **options)
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **PIPES | options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulated(folder, loops, port=0):
    """Yields the URL of a plant served by another process."""
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump({"loops": loops}))
    with started("simulate", path, "--port", port) as process:
        url = process.stdout.readline().strip()
        assert url, process.stderr.read()
        yield url


def write_config(folder, url, loops, **keys):
    path = folder / "config.yaml"
    config = {"servers": {"plant": {"url": url, "security": "none"}}, "loops": loops} | keys
    path.write_text(yaml.safe_dump(config, allow_unicode=True), encoding="utf-8")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def peek(url, loop, *members):
    async def read():
        async with OpcUaLink(ServerConfig(url=url, security="none")) as link:
            readings = await link.read([f"nsu=urn:plant;s={loop}.{name}" for name in members])
            return [reading.value for reading in readings]

    return asyncio.run(read())


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result
