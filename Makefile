PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST ?= .venv-oldest
TESTS ?= -n auto --maxprocesses 4
MINUTES ?= 10

.PHONY: demo test test-oldest explore lint wheel bench

demo: $(VENV)/has-core
	$(BIN)/leslie run india-policies -o india-policies.nc --force

test: $(VENV)/has-test
	$(BIN)/pytest $(TESTS)

test-oldest: $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pytest $(TESTS)

explore: $(VENV)/has-test
	$(BIN)/pytest --explore $$(($(MINUTES) * 60)) -o console_output_style=classic $(ONLY)

lint: $(VENV)/has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/mkdocs build --strict

wheel: $(BIN)/python
	rm -rf dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Each target installs the one extra that it needs.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@

# Every "name>=version" becomes "name==version", so a bound must be a release that exists.
$(OLDEST)/pins.txt: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	grep -oE '"[A-Za-z][^" ]*>=[0-9.]+' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' > $@.new
	$(OLDEST)/bin/pip install --quiet --no-compile --requirement $@.new --editable '.[test]'
	mv $@.new $@
