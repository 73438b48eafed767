PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH := .venv-bench
# `make test CONSTRAINTS=` tries the newest versions instead of the locked ones.
CONSTRAINTS ?= constraints.txt
# Through the environment, the versions also hold where pip builds the kernels. Old versions of pip
# read the first variable for that, and new ones the second.
LOCKED := $(if $(CONSTRAINTS),PIP_CONSTRAINT=$(CONSTRAINTS) PIP_BUILD_CONSTRAINT=$(CONSTRAINTS))
KERNEL_SOURCES := $(wildcard cython_ext/*.p* cython_ext/vectorized/*.*)

.PHONY: demo develop test pytest lint ruff mypy layers constraints published docs bench kernels clean

demo: $(VENV)/.installed
	@$(BIN)/python -m compileall -q pystatml
	$(BIN)/pystata-ml do fixtures/demo.do

develop: $(VENV)/.development

# Every check runs, even where another has failed, and the lint runs beside the tests.
test: $(VENV)/.development
	@$(MAKE) --no-print-directory --keep-going --jobs 2 pytest lint

# Many tests start the program, which should not have to compile its modules each time. With a
# process on every core, more threads for BLAS would only wait for one another. Work stealing keeps
# the tests of a file together, so that they share their fits.
pytest: $(VENV)/.development
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

lint: ruff mypy layers

ruff: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy is left out on Python 3.10, whose last NumPy has type stubs that reject correct code.
mypy: $(VENV)/.development
	$(BIN)/python -c 'import sys; sys.exit(sys.version_info >= (3, 11))' || $(BIN)/mypy

layers: $(VENV)/.development
	$(BIN)/lint-imports --no-logo

# Adds what pyproject.toml has gained. `make constraints ARGS=--upgrade` renews every version.
constraints: | $(BIN)/python
	$(BIN)/pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --extra dev --extra docs --universal --python-version 3.10 \
	  --no-annotate --custom-compile-command "make constraints" -o constraints.txt $(ARGS)

# `make published ARGS="--offline cmmprobit"` downloads nothing, and runs those examples only.
published: $(VENV)/.installed
	$(BIN)/python scripts/published.py $(ARGS)

# Builds the manual as a site in build/site. A broken link or anchor is an error.
docs: $(VENV)/.documentation
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "To read it: $(BIN)/python -m http.server --bind 127.0.0.1 --directory build/site"

# The peers get an environment of their own. R's survival and gretl are used where installed.
bench: $(BENCH)/.installed $(BENCH)-numpyro/.installed $(BENCH)-larch/.installed $(BENCH)-lcl-choice/.installed
	@$(BENCH)/bin/python -m compileall -q pystatml
	for name in release peers classic mixlogit ghk ml margins language mata data files scaling; do \
	  echo; echo "== $$name"; $(BENCH)/bin/python benchmarks/$$name.py || exit 1; \
	done
	@echo; echo "== ghk, without AVX2"
	PYSTATML_SIMD=baseline $(BENCH)/bin/python benchmarks/ghk.py
	@echo; echo "== bayes"
	$(BENCH)/bin/python benchmarks/bayes.py --peer $(CURDIR)/$(BENCH)-numpyro/bin/python
	@echo; echo "== choice"
	$(BENCH)/bin/python benchmarks/choice.py xlogit
	$(BENCH)/bin/python benchmarks/choice.py larch --peer $(CURDIR)/$(BENCH)-larch/bin/python
	$(BENCH)/bin/python benchmarks/choice.py lcl --peer $(CURDIR)/$(BENCH)-lcl-choice/bin/python

# Rebuilds in place, without pip. `make kernels ONLY=ghk` rebuilds one kernel.
kernels:
	PYSTATML_KERNELS="$(ONLY)" $(BIN)/python setup.py -q build_ext --inplace

clean:
	rm -rf $(VENV) $(BENCH) $(BENCH)-* build dist *.egg-info
	find pystatml -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(CONSTRAINTS) pyproject.toml setup.py $(KERNEL_SOURCES) | $(BIN)/python
	$(LOCKED) $(BIN)/pip install -q -e .
	touch $@

# By name, so that pip keeps the installed project and does not compile it again.
$(VENV)/.development: $(VENV)/.installed
	$(LOCKED) $(BIN)/pip install -q --no-compile "pystata-ml[dev]"
	touch $@

$(VENV)/.documentation: $(VENV)/.installed
	$(LOCKED) $(BIN)/pip install -q "pystata-ml[docs]"
	touch $@

$(BENCH)/.installed: pyproject.toml setup.py $(KERNEL_SOURCES)
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install -q -e . pybhatlib statsmodels xlogit
	touch $@

# A peer that needs other versions of the libraries gets an environment to itself.
$(BENCH)-%/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q $*
	touch $@
