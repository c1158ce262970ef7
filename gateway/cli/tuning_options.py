"""The tuning options that `design` and `fit` share."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from gateway.cli.arguments import fail

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tuning_core import Algorithm, Tuning

_METHODS = "auto, mo, mo-cancellation, mo-digital, phase-margin, optimal, simc, amigo or lambda."
PLOT_FORMATS = (".png", ".svg", ".pdf")


def _help(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


@dataclass(frozen=True)
class TuningOptions:
    controller: Annotated[
        str, _help("pi or pid; p, i or pd where the method has them.", "NAME")
    ] = "pi"
    method: Annotated[str, _help(_METHODS, "NAME")] = "auto"
    goal: Annotated[
        Literal["disturbance", "tracking"], _help("Reject loads, or follow the SP.")
    ] = "disturbance"
    correction: Annotated[Literal["enhanced", "simplified", "none"], _help("For a PID by mo.")] = (
        "enhanced"
    )
    disturbance_lag: Annotated[float | None, _help("The load's own lag, s.")] = None
    crossover: Annotated[float | None, _help("For phase-margin, rad/s.")] = None
    phase_margin: Annotated[float | None, _help("For phase-margin, degrees.")] = None
    closed_loop_time: Annotated[float | None, _help("For lambda and simc, s.")] = None
    target_ms: Annotated[float, _help("For optimal.")] = 1.6
    max_ms: Annotated[float, _help("The gate.")] = 2.0
    min_gain_margin: Annotated[float, _help("The gate.")] = 2.0
    min_phase_margin: Annotated[float, _help("The gate, degrees.")] = 35.0
    max_op_noise: Annotated[float | None, _help("OP's standard deviation from PV noise.")] = None
    scan: Annotated[float, _help("The block's period, s; 0 is continuous.")] = 0.0
    filter_n: Annotated[float, _help("The derivative filter is Td/N; 0 is none.")] = 10.0
    series: Annotated[bool, typer.Option("--series", help="The block has the series form.")] = False

    def build(self) -> "tuple[Tuning, Algorithm]":
        from tuning_core import Algorithm, Tuning

        try:
            tuning = Tuning(**{each.name: getattr(self, each.name) for each in fields(Tuning)})
            return tuning, Algorithm(self.scan, self.filter_n, self.series)
        except ValueError as error:
            as_flags = re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda m: m[0].replace("_", "-"), str(error))
            fail(f"Wrong option: {as_flags}.")


def with_tuning_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the command's `options: TuningOptions` parameter to typer as one flag for each field."""
    shared = inspect.signature(TuningOptions).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        options = TuningOptions(**{name: arguments.pop(name) for name in shared})
        command(options=options, **arguments)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def _check_plot_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in PLOT_FORMATS:
        raise typer.BadParameter(f"the name must end in {', '.join(PLOT_FORMATS)}")
    if path and not path.parent.is_dir():
        raise typer.BadParameter(f"the folder {path.parent} does not exist")
    return path


def save_plot(figure: "Figure", path: Path) -> None:
    from gateway.plots import save

    try:
        save(figure, path)
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")


PlotFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw a .png, .svg or .pdf.", callback=_check_plot_file),
]
