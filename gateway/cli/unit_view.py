"""The units that runs have designed, as a person reads them."""

from collections.abc import Iterable

from rich.console import Console
from rich.padding import Padding

from gateway.cli.terminal import out, table
from gateway.records import Record
from gateway.unit_tables import one_for_each_unit, unit_tables


def show_units(runs: Iterable[Record], console: Console = out) -> None:
    for run in one_for_each_unit(runs):
        console.print(f"The unit of {' and '.join(run['unit']['loops'])}", style="bold")
        for each in unit_tables(run):
            console.print(Padding(f"{each.title}. {each.legend}", (0, 2), expand=False))
            console.print(Padding(table(each.header, each.rows), (0, 4, 1, 4), expand=False))
