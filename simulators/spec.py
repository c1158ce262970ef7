"""The description of a loop. Once loaded, every duration is in seconds."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator

from simulators.members import INT16_RANGE, Value
from simulators.quantities import Duration, Number, Range

VendorName = Literal[
    "siemens-pid-compact",
    "siemens-cont-c",
    "rockwell-pide",
    "rockwell-pid",
    "codesys-pid",
    "beckhoff-ctrl-pid",
    "schneider-pidff",
    "br-mtbasics-pid",
    "oscat-ctrl-pid",
]


def _mode_value(value: object) -> Value:
    if isinstance(value, str) or (isinstance(value, int) and value in INT16_RANGE):
        return value
    raise ValueError("must be a whole number that fits Int16, true or false, or a string")


def _member_value(value: object) -> Value:
    if isinstance(value, int | float | str):
        return value
    raise ValueError("must be a number, true or false, or a string; write a nested name with dots")


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid")


class PairSpec(Spec):
    """The denominator factor alpha T² s² + T s + 1, which oscillates for alpha > 1/4."""

    time: Duration = Field(gt=0)
    alpha: Number = Field(ge=1e-6)


class LoadSpec(Spec):
    """A step added at the process input, in OP units."""

    at: Duration = Field(ge=0)
    size: Number


class StictionSpec(Spec):
    """In OP units: how far OP must turn back to move the valve, and how far that then jumps."""

    band: Number = Field(gt=0)
    jump: Number = Field(ge=0)

    @model_validator(mode="after")
    def _jump_is_within_band(self) -> Self:
        if self.jump > self.band:
            raise ValueError("the jump cannot be larger than the band")
        return self


class ProcessSpec(Spec):
    """gain (lead s + 1) exp(-delay s) / (lags, pairs, and s if integrating), and its sensor."""

    gain: Number
    lags: list[Annotated[Duration, Field(gt=0)]] = Field(default=[], max_length=20)
    pairs: list[PairSpec] = Field(default=[], max_length=10)
    lead: Duration = 0.0
    delay: Duration = Field(default=0.0, ge=0)
    integrating: bool = False
    noise: Number = Field(default=0.0, ge=0)
    noise_time: Duration = Field(default=0.0, ge=0)
    quantum: Number = Field(default=0.0, ge=0)
    drift: Number = 0.0
    limits: Range | None = None
    loads: list[LoadSpec] = []
    stiction: StictionSpec | None = None

    @model_validator(mode="after")
    def _is_proper(self) -> Self:
        if self.lead and not (self.lags or self.pairs or self.integrating):
            raise ValueError("a lead needs a lag, a pair or an integrator to go with it")
        return self


class ModesSpec(Spec):
    """The values of the Mode tag. Their type is the tag's type."""

    auto: Annotated[Value, PlainValidator(_mode_value)] = 1
    manual: Annotated[Value, PlainValidator(_mode_value)] = 0

    @model_validator(mode="after")
    def _fit_one_tag(self) -> Self:
        if type(self.auto) is not type(self.manual) or self.auto == self.manual:
            raise ValueError("auto and manual must be two different values of the same type")
        return self


class BlockSpec(Spec):
    """The conventions of a PID block."""

    form: Literal["ideal", "series", "parallel"] = "ideal"
    proportional: Literal["gain", "band"] = "gain"
    basis: Literal["engineering", "percent_of_span"] = "engineering"
    integral: Literal["time", "rate"] = "time"
    time_unit: Literal["ms", "s", "min"] = "s"
    action: Literal["reverse", "direct", "signed"] = "reverse"
    modes: ModesSpec = ModesSpec()
    scan: Duration = Field(default=0.1, ge=0.001)
    filter_n: Number = Field(default=10.0, gt=0)
    sp_tracking: bool = False
    manual_tag: bool = False


class GainsSpec(Spec):
    """The starting gains, in the block's own units."""

    gain: Number = 0.2
    integral: Number = 30.0
    derivative: Number = 0.0


class StartSpec(Spec):
    """The operating point: the loop starts at rest, with PV = SP at this OP."""

    sp: Number = 50.0
    op: Number = 50.0
    mode: Literal["auto", "manual", "cascade"] = "auto"


class LoopSpec(Spec):
    """One process under one block."""

    process: ProcessSpec
    vendor: VendorName | None = None
    block: BlockSpec = BlockSpec()
    pv_range: Range = (0.0, 100.0)
    op_range: Range = (0.0, 100.0)
    pv_unit: str = "%"
    op_unit: str = "%"
    gains: GainsSpec = GainsSpec()
    start: StartSpec = StartSpec()
    members: dict[str, Annotated[Value, PlainValidator(_member_value)]] = {}
    read_only: list[str] = []
    watchdog: Annotated[Duration, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _can_start_at_rest(self) -> Self:
        checks = [
            ("start.sp", self.start.sp, "pv_range", self.pv_range),
            ("start.sp", self.start.sp, "process.limits", self.process.limits),
            ("start.op", self.start.op, "op_range", self.op_range),
        ]
        problems = [
            f"{key} is {value:g}, outside {range_key} [{bounds[0]:g}, {bounds[1]:g}]"
            for key, value, range_key, bounds in checks
            if bounds and not bounds[0] <= value <= bounds[1]
        ]
        if problems:
            raise ValueError("; ".join(problems))
        return self
