"""A gateway with a day behind it, so that every series exists. The day passes in virtual time."""

import asyncio
import threading
from contextlib import contextmanager
from unittest.mock import patch

from gateway.config import HttpConfig
from gateway.service import monitor
from gateway.web.server import build_app, listening
from tests.support.site import HOUR, SLOW, Site
from tests.support.virtual import run_virtual

TUNED, STICKY, SPLIT = "TIC", "FIC", "PIC"
SPLIT_PLANT = {"process": SLOW["process"] | {"split_range": {"at": 60, "ratio": 6}}}
STICKY_PLANT = {
    "process": SLOW["process"]
    | {"stiction": {"band": 3, "jump": 2}, "loads": [{"at": 0, "size": 2.7}]},
    "gains": {"gain": 0.8, "integral": 600},
}


async def live_a_day(site):
    """One loop cycles, and its test finds why. Someone moves another's setpoint and its gain.

    The third's new gains fail probation at another load.
    """
    async with site.daemon():
        await site.until("2027-01-04 06:00")
        await site.link.write(f"nsu=urn:plant;s={TUNED}.SP", site.plant.loops[TUNED].get("SP") + 5)
        site.plant.loops[SPLIT].set("Load", -40)
        await asyncio.sleep(6 * HOUR)
        await site.link.write(f"nsu=urn:plant;s={TUNED}.Gain", 0.5)
        await asyncio.sleep(HOUR)


@contextmanager
def aged_gateway(folder, port):
    """Serves the metrics of the day's last moment."""
    loops = {name: {"schedule": "0 1 * * *"} for name in (TUNED, STICKY, SPLIT)}
    site = Site(folder, "2027-01-04 00:00", loops, {STICKY: STICKY_PLANT, SPLIT: SPLIT_PLANT})
    with patch.object(monitor, "POLL_PERIOD", 30.0):
        run_virtual(live_a_day(site))
    stop = threading.Event()

    async def serve():
        with site.service.runtime.store:
            async with listening(build_app(site.service), HttpConfig(listen=f"127.0.0.1:{port}")):
                await asyncio.to_thread(stop.wait)

    # The main thread has work of its own: it asks Prometheus.
    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
