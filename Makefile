PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c deploy/constraints.txt
PYTEST := $(BIN)/python -m pytest -n logical --maxprocesses 4 --dist worksteal

# Tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install test test-slow lint bench

run: install  ## Serve on http://127.0.0.1:8000. More flags: make run ARGS="--port 9000"
	$(BIN)/switchpoint serve $(ARGS)

install: .venv/.run

test: .venv/.test  ## On every core. In one process: make test ARGS="-n 0"
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.test  ## The rest: kills, simulated years, fuzzing and the manual's examples
	$(PYTEST) -m slow $(ARGS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml
	$(BIN)/hadolint deploy/Dockerfile

bench: .venv/.test  ## All benchmarks, or some: make bench ARGS="solver load"
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml deploy/constraints.txt | $(BIN)/python
	@echo "Installing into .venv ..."
	$(INSTALL) -e .
	@touch $@

.venv/.test .venv/.lint: .venv/.%: pyproject.toml deploy/constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	@touch $@
