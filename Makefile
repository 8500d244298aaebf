PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test test-slow test-slurm test-install lint docs docs-serve bench

run: $(VENV)/.installed
	$(BIN)/python run.py problem=sod $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -m slow --numprocesses 2 --dist worksteal $(ARGS)

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: $(VENV)/.installed-dev
	$(BIN)/pytest -m slurm $(ARGS)

test-install: $(VENV)/.installed-dev
	$(BIN)/pytest -m install $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/python -m mkdocs build --strict

docs-serve: $(VENV)/.installed-docs
	$(BIN)/python -m mkdocs serve

bench: $(VENV)/.installed-bench
	$(BIN)/python -m experiments.bench $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[$*]"
	@touch $@ $(VENV)/.installed
