# Each target sets up what it needs in .venv, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SERVICE := $(shell find service -name '*.py')

.PHONY: demo test test-slow lint protocol generated peer

demo: $(VENV)/installed $(VENV)/compiled  ## Design Barrow, and write the report.
	mkdir -p out
	$(BIN)/owlgrid solve examples/barrow.json --compare examples/barrow-as-built.layout.json \
		--out out/barrow.json --report out/barrow.html
	@echo "Open out/barrow.html to see the layout."

test: $(VENV)/developing $(VENV)/compiled
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(VENV)/developing $(VENV)/compiled  ## The tests that `make test` leaves out.
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

protocol: $(VENV)/developing  ## Check the protocol, and all that is generated.
	.ci/protocol

generated: $(VENV)/developing  ## Regenerate the Python stubs and docs/reference/.
	$(BIN)/python scripts/stubs.py
	$(BIN)/python scripts/reference.py

peer: $(VENV)/developing  ## An environment of its own for OptiWindNet, which the benchmarks run.
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet optiwindnet==0.3.2

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/developing: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed

# Ahead of time, so that several workers do not each compile the same kernels.
$(VENV)/compiled: $(SERVICE) | $(if $(filter test test-slow,$(MAKECMDGOALS)),$(VENV)/developing,$(VENV)/installed)
	@echo "Compiling what is new in the solver. The whole takes about a minute."
	$(BIN)/python -c 'from owlgrid_service.methods import warm_up; warm_up()'
	touch $@
