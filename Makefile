PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH := .venv-bench
KERNEL_SOURCES := $(wildcard cython_ext/*.p* cython_ext/vectorized/*.*)

.PHONY: demo test lint published bench kernels clean

demo: $(VENV)/.installed
	@$(BIN)/python -m compileall -q pystatml
	$(BIN)/pystata-ml do fixtures/demo.do

test: lint
	$(BIN)/pytest -q -n auto

# mypy is left out on Python 3.10, whose last NumPy has type stubs that reject correct code.
lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -c 'import sys; sys.exit(sys.version_info >= (3, 11))' || $(BIN)/mypy
	$(BIN)/lint-imports

# `make published ARGS="--offline cmmprobit"` downloads nothing, and runs those examples only.
published: $(VENV)/.installed
	$(BIN)/python scripts/published.py $(ARGS)

# The peers get an environment of their own. R's survival and gretl are used where installed.
bench: $(BENCH)/.installed
	@$(BENCH)/bin/python -m compileall -q pystatml
	for name in peers mixlogit ghk ml margins language data files scaling; do \
	  echo; echo "== $$name"; $(BENCH)/bin/python benchmarks/$$name.py || exit 1; \
	done

# Rebuilds in place, without pip. `make kernels ONLY=ghk` rebuilds one kernel.
kernels:
	PYSTATML_KERNELS="$(ONLY)" $(BIN)/python setup.py -q build_ext --inplace

clean:
	rm -rf $(VENV) $(BENCH) build dist *.egg-info
	find pystatml -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml setup.py $(KERNEL_SOURCES) | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

# By name, so that pip keeps the installed project and does not compile it again.
$(VENV)/.development: $(VENV)/.installed
	$(BIN)/pip install -q "pystata-ml[dev]"
	touch $@

$(BENCH)/.installed: pyproject.toml setup.py $(KERNEL_SOURCES)
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install -q -e . pybhatlib statsmodels xlogit
	touch $@
