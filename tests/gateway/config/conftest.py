from pathlib import Path

import pytest

from gateway.config import ConfigError, load_config


@pytest.fixture
def plant():
    """The example config's text, with each given piece replaced."""

    def edited(edits=()):
        text = Path(__file__).with_name("plant.yaml").read_text(encoding="utf-8")
        for old, new in dict(edits).items():
            assert old in text
            text = text.replace(old, new, 1)
        return text

    return edited


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content):
        path = Path("plant.yaml")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


@pytest.fixture
def problems(load):
    def problems(content):
        with pytest.raises(ConfigError) as refusal:
            load(content)
        return refusal.value.problems

    return problems
