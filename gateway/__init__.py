"""The gateway: everything that touches a PLC, a file, a clock or a person."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.autotuner import Autotuner
    from gateway.commissioning.errors import Refused
    from gateway.config import ConfigError
    from gateway.plc.link import Link
    from gateway.runtime.targets import UnknownLoop
    from gateway.store import StoreError

__all__ = ["Autotuner", "ConfigError", "Link", "Refused", "StoreError", "UnknownLoop"]

# Each is imported on first use, so that `autotuner --help` does not wait for scipy.
_MODULES = {
    "Autotuner": "gateway.autotuner",
    "ConfigError": "gateway.config",
    "Link": "gateway.plc.link",
    "Refused": "gateway.commissioning.errors",
    "StoreError": "gateway.store",
    "UnknownLoop": "gateway.runtime.targets",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'gateway' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
