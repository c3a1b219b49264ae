PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# pip would compile every module to bytecode, which takes longer than the rest of the install.
# Python compiles and keeps the few that are used instead, as it first imports them.
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: fit test tutorial lint

fit: $(VENV)/.installed
	$(BIN)/python -m sentinfer fit data/TSLA.csv

# Two workers fill two cores, so BLAS gets no more threads. glibc keeps freed memory for the next array.
test: $(VENV)/.tools
	OPENBLAS_NUM_THREADS=1 MALLOC_TOP_PAD_=268435456 $(BIN)/python -m pytest -q -n 2

tutorial: $(VENV)/.tools
	$(BIN)/python -m pytest -q -m tutorial tests/report

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sentinfer needs Python 3.11 or later: run make PYTHON=/path/to/python")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

# What the tests and the linters need beyond that.
$(VENV)/.tools: $(VENV)/.installed
	$(INSTALL) ".[test,lint]"
	touch $@
