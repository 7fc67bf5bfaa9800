PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup

.PHONY: install run test test-slow test-previous test-all lint docs benchmark

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/covidray compile
	touch $@

.venv/peers: .venv/installed
	$(BIN)/pip install --quiet --editable ".[peers]"
	touch $@

# The earlier releases of Ray and MLflow that are supported, and Optuna's sweeper with its Optuna.
.venv/previous: .venv/installed
	rm -rf $@
	$(BIN)/pip install --quiet --no-deps --target $@ "ray==2.60.*" "mlflow==3.17.*" \
	  "mlflow-skinny==3.17.*" "mlflow-tracing==3.17.*" hydra-optuna-sweeper "optuna<3" colorlog tqdm

run: install
	$(BIN)/covidray -m policy=unrestricted,reference1,reference2,lookahead replicates=40 engine=local

test: install
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

test-previous: .venv/previous
	PYTHONPATH=$(CURDIR)/.venv/previous $(PYTEST) -m on_each_release

test-all: .venv/previous test test-slow test-previous

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/mkdocs build

benchmark: .venv/peers
	for name in commands driver network diseases scaling vaccination fit effects places forecasts closed_loop posterior regions; do $(BIN)/python -m benchmarks.$$name || exit; done
