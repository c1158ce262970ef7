"""What a test or a trend file showed about the plant, as a person reads it."""

from collections.abc import Iterable

from rich.padding import Padding

from gateway.cli.terminal import out, say_indented, table
from gateway.finding_tables import table_of
from gateway.records import Record


def show_findings(findings: Iterable[Record]) -> None:
    for finding in findings:
        say_indented(f"Finding ({finding['code']}): {finding['text']}", "yellow")
        if figures := table_of(finding):
            out.print(Padding(table(figures.header, figures.rows, left=0), (0, 4), expand=False))
            if figures.legend:
                say_indented(figures.legend, "dim")
