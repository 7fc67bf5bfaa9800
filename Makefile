PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup

.PHONY: install run test test-slow test-all lint docs benchmark

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

.venv/peers: .venv/installed
	$(BIN)/pip install --quiet --editable ".[peers]"
	touch $@

run: install
	$(BIN)/covidray -m policy=unrestricted,reference1,reference2,lookahead replicates=40 engine=local

test: install
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

test-all: test test-slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/mkdocs build

benchmark: .venv/peers
	for name in commands driver network release diseases scaling vaccination fit effects places forecasts closed_loop posterior regions; do $(BIN)/python -m benchmarks.$$name || exit; done
