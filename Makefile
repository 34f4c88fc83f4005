PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-cluster test-system lint bench reference

run: .venv/installed-base
	$(BIN)/snakemake --cores all

test: .venv/installed-test
	$(BIN)/pytest --numprocesses auto --dist worksteal

# Starts a one-node Slurm, which it installs if it is missing and you are root.
test-cluster: .venv/installed-test
	$(BIN)/pytest -m cluster --timeout 900

# Installs the package into new environments, runs the shipped study and the docs' examples, and opens the report in Chromium.
test-system: .venv/installed-test
	$(BIN)/pytest -m system --numprocesses 2 --timeout 1200

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

# Some of them: make bench ONLY="simulation caching"
bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

reference: .venv/installed-base
	$(BIN)/python -m d2dpipe.study.config.reference

.venv/installed-base: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "d2dpipe needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-%: .venv/installed-base
	$(INSTALL) --editable '.[$*]'
	touch $@
