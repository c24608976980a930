PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Touched after a complete install, so that an interrupted one is tried again.
INSTALLED := .venv/.installed
BENCH_PEERS := .venv/bench-peers

.PHONY: book quick test kernels suite lint refresh sweep bench

book: $(INSTALLED)
	$(BIN)/mortlib build

test: lint suite

# The linters, and the tests that need neither the book, a notebook's kernel nor HMD's data.
quick: export OMP_NUM_THREADS = 1
quick: export OPENBLAS_NUM_THREADS = 1
quick: lint
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not slow and not hmd" \
		--ignore tests/book tests

# The browser test reads the built book. Small matrices run fastest on one thread each.
suite: export OMP_NUM_THREADS = 1
suite: export OPENBLAS_NUM_THREADS = 1
suite: book
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --doctest-modules --nbval --nbval-current-env \
		tests mortlib chapters
ifdef MORTLIB_HMD
	$(BIN)/mortlib replicate --check
else
	@echo "SKIPPED mortlib replicate --check: it needs HMD data; set MORTLIB_HMD"
endif

# The suite under the rounding of two older x86 processors. NumPy names the extensions that it uses.
SIMD = $(shell $(BIN)/python -c "import numpy; print(*numpy.show_config('dicts')['SIMD Extensions'].get('found', ()))")
kernels: $(INSTALLED)
	OPENBLAS_CORETYPE=Haswell $(MAKE) suite
	OPENBLAS_CORETYPE=Sandybridge NPY_DISABLE_CPU_FEATURES="$(SIMD)" $(MAKE) suite

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

refresh: $(INSTALLED)
	$(BIN)/python -m mortlib.book.refresh $(CHAPTERS)

sweep: $(INSTALLED)
	$(BIN)/python -m mortlib.book.sweep $(CHAPTERS)

bench: $(INSTALLED) $(BENCH_PEERS)
	PYTHONPATH=$(BENCH_PEERS) $(BIN)/python benchmarks/run.py

# Kept off the import path of everything but the benchmarks: a peer is no dependency.
$(BENCH_PEERS): | $(INSTALLED)
	$(BIN)/python -m pip install --quiet --no-deps --target $@ pystmomo

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mortlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,dask]'
	touch $@
