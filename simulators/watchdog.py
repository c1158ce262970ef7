"""The PLC's watchdog on the gateway's heartbeat: the same logic as deploy/plc/watchdog.st."""


class Watchdog:
    """Armed while `heartbeat` is not 0. Without a `timeout` it never trips."""

    def __init__(self, timeout: float | None, scan: float) -> None:
        self.heartbeat = 0
        self.trips = 0
        self._patience = max(1, round(timeout / scan)) if timeout else None
        self._last = 0
        self._quiet_scans = 0

    def scan(self) -> bool:
        """True for one scan, when the heartbeat has stood still for too long."""
        quiet = self.heartbeat != 0 and self.heartbeat == self._last
        self._quiet_scans = self._quiet_scans + 1 if quiet else 0
        self._last = self.heartbeat
        if self._quiet_scans != self._patience:
            return False
        self.heartbeat = 0
        self.trips += 1
        return True
