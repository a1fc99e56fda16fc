# Each target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOLVERS := $(shell find solvers -name '*.py')
CLIENT := $(wildcard client/pyproject.toml)

.PHONY: serve test lint bench load

serve: $(VENV)/.server
	@exec $(BIN)/farkas-server serve

test: $(VENV)/.test $(VENV)/.compiled
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench $(VENV)/.compiled
	$(BIN)/python -m benchmarks.compare $(ARGS)

load: $(VENV)/.bench $(VENV)/.compiled
	$(BIN)/python -m benchmarks.load $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Farkas needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.server: pyproject.toml | $(BIN)/python
	@echo "Installing Farkas into $(VENV)"
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test: $(VENV)/.server $(CLIENT)
	$(INSTALL) --editable '.[test]' $(if $(CLIENT),--editable client)
	@touch $@

$(VENV)/.bench: $(VENV)/.server
	$(INSTALL) --editable '.[bench]'
	@touch $@

$(VENV)/.compiled: $(VENV)/.server $(SOLVERS)
	@echo "Compiling the numerical kernels that have changed"
	$(BIN)/farkas-server compile
	@touch $@
