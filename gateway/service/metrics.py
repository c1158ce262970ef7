"""The Prometheus metrics. Their names and labels are public and do not change."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import metadata

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gateway.plc.block import Block, LoopState
from gateway.service.monitor import Monitor

_LOOP_GAUGES = {
    "autotuner_loop_readable": "1 if the last poll read every tag of the loop with good quality.",
    "autotuner_loop_pv": "Process value, in engineering units.",
    "autotuner_loop_sp": "Setpoint, in engineering units.",
    "autotuner_loop_op": "Controller output, in its own units.",
    "autotuner_loop_automatic": "1 if the block is in automatic.",
    "autotuner_loop_kp": "Proportional gain of the parallel form, signed, in OP per PV unit.",
    "autotuner_loop_ki_per_second": "Integral gain of the parallel form: kp / Ti.",
    "autotuner_loop_kd_seconds": "Derivative gain of the parallel form: kp * Td.",
}


class MonitorCollector(Collector):
    """Builds the series at each scrape, so one that cannot be read is absent, never stale."""

    def __init__(self, monitors: Sequence[Monitor]) -> None:
        self._monitors = monitors
        self._version = _installed_version()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        build = GaugeMetricFamily("autotuner_build_info", "Always 1.", labels=["version"])
        build.add_metric([self._version], 1)
        link_up = GaugeMetricFamily(
            "autotuner_link_up", "1 if the server answered the last poll.", labels=["server"]
        )
        gauges = {
            name: GaugeMetricFamily(name, meaning, labels=["loop"])
            for name, meaning in _LOOP_GAUGES.items()
        }
        for monitor in self._monitors:
            link_up.add_metric([monitor.server], monitor.link_up)
            for loop, block in monitor.blocks.items():
                for name, value in _loop_values(block, monitor.states.get(loop)):
                    gauges[name].add_metric([loop], value)
        yield from (build, link_up, *gauges.values())


def _loop_values(block: Block, state: LoopState | None) -> Iterator[tuple[str, float]]:
    yield "autotuner_loop_readable", state is not None
    if state is None:
        return
    yield "autotuner_loop_pv", state.pv
    yield "autotuner_loop_sp", state.sp
    yield "autotuner_loop_op", state.op
    yield "autotuner_loop_automatic", state.automatic
    with suppress(ValueError):  # settings such as a band of zero stand for no gains
        gains = block.convention.to_gains(state.gains)
        yield "autotuner_loop_kp", gains.kp
        yield "autotuner_loop_ki_per_second", gains.ki
        yield "autotuner_loop_kd_seconds", gains.kd


def _installed_version() -> str:
    try:
        return metadata.version("opcua-autotuner")
    except metadata.PackageNotFoundError:
        return "unknown"
