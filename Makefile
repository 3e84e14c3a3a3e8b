# `make demo` and `make test` set everything up in .venv. They need Python 3.11+ and Rust.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find rust -type f)
# The tests run side by side, so each keeps BLAS to one thread.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest

.PHONY: demo test test-r lint wheel-check studies bench build clean

demo: build
	$(BIN)/python examples/irish_wind.py

test: build .venv/group-test
	cargo test --quiet -p lagwise-core
	$(BIN)/python -m mypy.stubtest lagwise._core
	$(PYTEST) -n auto --dist loadfile

lint: .venv/group-test .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cargo fmt --check
	PYO3_PYTHON=$(BIN)/python cargo clippy --quiet --all-targets -- -D warnings

# STUDY_OPTIONS="--quick" checks that they run. "--data FOLDER" adds the real data sets.
studies: build .venv/group-test
	for study in studies/[a-z]*.py; do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python $$study $(STUDY_OPTIONS) || exit 1; \
	done

bench: build .venv/group-test .venv/group-bench
	$(BIN)/python benchmarks/run.py $(BENCH_OPTIONS)

build: .venv/built

.venv/built: $(SOURCES) pyproject.toml | .venv/ready
	VIRTUAL_ENV=$(CURDIR)/.venv $(BIN)/maturin develop --release
	touch $@

.venv/group-%: pyproject.toml | .venv/ready
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

.venv/ready:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1" "maturin>=1.9.4,<2"
	touch $@

clean:
	rm -rf .venv target dist python/lagwise/_core*.so
