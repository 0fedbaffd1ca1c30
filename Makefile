PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Without its bytecode, each process that a test starts would compile the engine again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint schemas archive bench

demo: $(VENV)/.run
	$(BIN)/rfx check examples/documents/thermostat.pdf --rules fcc,ised

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

schemas: $(VENV)/.run
	$(BIN)/python -m rfexposure.reports.schemas schemas

archive: $(VENV)/.run
	$(BIN)/python -m tests.revisions

bench: $(VENV)/.dev $(VENV)/.bench
	$(BIN)/python -m tests.benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
