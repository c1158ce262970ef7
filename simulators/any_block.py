"""What a loop needs of its PID block, whoever made it."""

from typing import Literal, Protocol

from simulators.control_law import ControlLaw
from simulators.members import Member, Value

Mode = Literal["auto", "manual", "cascade", "inactive", "tracking"]
"""`tracking` is any mode in which the program, and not an operator, dictates the output."""

Gains = tuple[float, float, float]
"""The proportional, integral and derivative numbers, in a block's own units."""


class AnyBlock(Protocol):
    """Members for clients, the truth for referees, and the controls of an operator's faceplate."""

    members: dict[str, Member]
    sp: float
    output: float

    @property
    def automatic(self) -> bool:
        """Whether the loop is closed."""

    @property
    def mode(self) -> Mode:
        """The mode in force."""

    @property
    def law(self) -> ControlLaw:
        """The law in force: all zeros while the gains give none."""

    @property
    def gains(self) -> Gains:
        """The numbers behind the law in force."""

    def get(self, member: str) -> Value:
        """The present value of a member."""

    def set(self, member: str, value: Value) -> None:
        """Store a value of the member's type. The next scan acts on it."""

    def scan(self, pv: float) -> None:
        """Run once, and update `output`."""

    def request_mode(self, mode: Mode) -> None:
        """Change mode without a bump. Raises ValueError for a mode that cannot be asked for."""

    def request_output(self, op: float) -> None:
        """Set the manual output, in the units of `output`."""

    def request_sp(self, sp: float) -> None:
        """Set the local setpoint."""

    def request_gains(self, gains: Gains) -> None:
        """Enter gains, and do what the block needs to load them."""

    def download_gains(self, gains: Gains) -> None:
        """Replace the gains as a program download does."""

    def leave_manual(self) -> None:
        """What the PLC's watchdog does: from manual, and from no other mode, to automatic."""
