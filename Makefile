PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: fit test tutorial lint

fit: $(VENV)/.installed
	$(BIN)/python -m sentinfer fit data/TSLA.csv

# Two workers fill two cores, so BLAS gets no more threads. glibc keeps freed memory for the next array.
# The tests start many processes, which share one compilation to bytecode.
test: $(VENV)/.installed
	OPENBLAS_NUM_THREADS=1 MALLOC_TOP_PAD_=268435456 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q -n 2

tutorial: $(VENV)/.installed
	$(BIN)/python -m pytest -q -m tutorial tests/report

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sentinfer needs Python 3.11 or later: run make PYTHON=/path/to/python")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@
