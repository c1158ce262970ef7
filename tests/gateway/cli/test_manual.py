"""The manual's example commands use real commands and flags, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from gateway.cli.main import app

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(?:^ {4,}|`)autotuner ([a-z]+)([^`#|\n]*)", re.MULTILINE)


def test_example_commands_and_flags_exist():
    commands = get_command(app).commands
    examples = [each for page in PAGES for each in EXAMPLE.findall(page.read_text("utf-8"))]
    assert examples
    for name, rest in examples:
        known = {flag for each in commands[name].params for flag in each.opts} | {"--help"}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known, f"autotuner {name}{rest}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
