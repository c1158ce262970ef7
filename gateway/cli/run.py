"""`autotuner run`."""

from gateway.cli.arguments import ConfigFile, fail, read_config


def run(config_file: ConfigFile) -> None:
    """Run the daemon: recover interrupted runs, watch every loop, serve /metrics and /healthz."""
    import asyncio

    config = read_config(config_file)

    from gateway.cli.signals import on_stop_signal
    from gateway.cli.terminal import start_logging
    from gateway.runtime.runtime import open_runtime
    from gateway.service.daemon import serve

    async def main() -> None:
        stop = asyncio.Event()
        with on_stop_signal(lambda _: stop.set()):
            async with open_runtime(config) as runtime:
                await serve(runtime, stop)

    start_logging()
    try:
        asyncio.run(main())
    except OSError as error:
        fail(str(error))
