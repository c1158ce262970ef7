"""A plant served over OPC UA from a thread of the test, which can so act at an exact write."""

import asyncio
import threading
from contextlib import AsyncExitStack

from simulators import Plant, PlantSpec
from simulators.server import serve
from tests.support.processes import free_port, started, wait_for, write_config
from tests.support.rig import loop_config

QUICK = {
    "process": {"gain": 2, "lags": [0.6], "delay": 0.3, "noise": 0.01},
    "block": {"scan": 0.02},
    "gains": {"gain": 0.1, "integral": 1.5},
}


class HookedPlant(Plant):
    """A loop's hook is called after each write to it, before the client has its answer."""

    def __init__(self, spec):
        super().__init__(spec)
        self.hooks = {}

    def write(self, tag, value):
        super().write(tag, value)
        if hook := self.hooks.get(tag.loop):
            hook(tag.member)


class ServedPlant:
    def __init__(self, *names):
        self.plant = HookedPlant(PlantSpec(loops=dict.fromkeys(names, QUICK)))
        self._port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self._port}"
        self._serving = AsyncExitStack()
        self._events = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._events.run_forever)

    def __enter__(self):
        self._thread.start()
        self.start_server()
        return self

    def __exit__(self, *_):
        self.stop_server()
        self._wait_for(_end_other_tasks())
        self._events.call_soon_threadsafe(self._events.stop)
        self._thread.join()
        self._events.close()

    def start_server(self):
        self._wait_for(self._serving.enter_async_context(serve(self.plant, self._port)))

    def stop_server(self):
        self._wait_for(self._serving.aclose())

    def settings(self, name):
        members = ("Mode", "SP", "Gain", "Ti", "Td")
        return self._call(lambda: {each: self.plant.loops[name].get(each) for each in members})

    def operator_sets(self, name, member, value):
        self._call(lambda: self.plant.loops[name].set(member, value))

    def written(self, name):
        return self._call(lambda: [each.member for each in self.plant.writes if each.loop == name])

    def config(self, folder, *names, http=None, test=None, **keys):
        # A loaded machine may stall either side for seconds, which is no lost link.
        test = {"sample_period": 0.04, "timeout": 60, "max_gap": 20} | (test or {})
        loops = {name: loop_config(name, {"scan": 0.02}, test, **keys) for name in names}
        return write_config(folder, self.url, loops, **({"http": http} if http else {}))

    def kill_tune_at(self, config, name, members):
        """Start `tune`, and kill it when its first write to one of `members` has landed."""
        with started("tune", config, name) as process:
            self.plant.hooks[name] = lambda member: member in members and process.kill()
            try:
                # The workers share its pipes, so this returns only once they have ended too.
                output, errors = process.communicate(timeout=120)
            finally:
                del self.plant.hooks[name]
        assert not output, "the run ended by itself"
        assert "Traceback" not in errors

    def wait_for_step(self, name):
        wait_for(lambda: "OP" in self.written(name))

    def _call(self, function):
        async def call():
            return function()

        return self._wait_for(call())

    def _wait_for(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._events).result(timeout=120)


async def _end_other_tasks():
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)
