PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

# The tests start many processes, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup test lint report baseline

setup: $(READY)

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

test: $(READY)
	$(BIN)/pytest --numprocesses auto --boundcheck-effort quick theorems/rakhlin-icml tests

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

report: $(READY)
	$(BIN)/boundcheck check --effort quick --out reports --baseline reports/baseline.json

# Accepts the results of the last `make report`.
baseline: $(READY)
	$(BIN)/boundcheck report reports/results.json --format baseline --out reports
