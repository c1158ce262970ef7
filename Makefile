# Each target sets up what it needs in .venv. Without make, see the README.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/installed
	$(BIN)/autotuner demo

# Without npm, the tests against node-opcua skip. So do those that need prometheus or systemd.
INTEROP := $(if $(shell command -v npm),tests/interop/node_modules/.package-lock.json)

test: .venv/installed-dev $(INTEROP)
	$(BIN)/pytest -q -n 3 --dist loadfile  # one more than two cores, since some tests wait

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv dist tests/interop/node_modules

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@ .venv/installed

tests/interop/node_modules/.package-lock.json: tests/interop/package-lock.json
	cd tests/interop && npm ci --silent
