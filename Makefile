# `make demo` and `make test` set everything up in .venv. They need Python 3.11+, Rust, and a C
# compiler for mimalloc.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find rust -type f)
PYTEST := $(BIN)/python -m pytest

.PHONY: demo test test-lowest test-r get-r test-arm lint docs gallery interface wheel-check studies bench build clean

demo: build
	$(BIN)/python examples/irish_wind.py

test: build .venv/group-test
	cargo test --quiet -p lagwise-core
	$(BIN)/python -m mypy.stubtest lagwise._core --allowlist .ci/stubtest-allowlist
	$(PYTEST) -n auto --dist loadfile

# The oldest releases that pyproject.toml allows need Python 3.11. TESTS=tests/data runs only some.
test-lowest: build .venv/lowest/ready
	PYTHONPATH=$(CURDIR)/python OPENBLAS_NUM_THREADS=1 .venv/lowest/bin/python -m pytest $(TESTS)

.venv/lowest/ready: pyproject.toml | .venv/ready
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/lowest.py > .venv/lowest/pins.txt
	$(BIN)/python -m pip --python .venv/lowest/bin/python install --quiet \
		--requirement .venv/lowest/pins.txt --group test
	touch $@

# It installs R if need be. R CMD check takes longest, so it starts first.
test-r: build .venv/group-test .venv/bridge
	LAGWISE_R_REQUIRED=1 $(PYTEST) -n 2 --dist loadfile --no-loadscope-reorder \
		r_bridge/tests/test_package.py $(filter-out %/test_package.py,$(wildcard r_bridge/tests/test_*.py))

get-r:
	r_bridge/get-r

# rpy2 is built for the R that is here. Its later releases ask for R 4.5.
.venv/bridge: r_bridge/pyproject.toml | .venv/built get-r
	$(BIN)/python -m pip install --quiet --editable \
		"./r_bridge$$(Rscript -e 'if (getRversion() < "4.5") cat("[old-r]")')"
	touch $@

# The Rust tests for aarch64, under QEMU. TESTS=tests/models adds Python tests.
test-arm:
	.ci/test-arm $(TESTS)

lint: .venv/group-test .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	cargo fmt --check
	rustfmt --check --edition 2024 rust/core/src/model/shapes/*.rs
	PYO3_PYTHON=$(BIN)/python cargo clippy --quiet --all-targets -- -D warnings

# The manual as a site, in site/. A warning is an error.
docs: build .venv/group-docs
	NO_MKDOCS_2_WARNING=1 PATH="$(BIN):$$PATH" $(BIN)/mkdocs build

gallery: build .venv/group-test
	$(BIN)/python docs/pictures.py

interface: build
	$(BIN)/python docs/kinds.py

INSTALL_FROM ?= wheel
wheel-check: build
	.ci/check-install $(INSTALL_FROM)

# STUDY_OPTIONS="--quick" checks that they run. "--data FOLDER" adds the real data sets.
studies: build .venv/group-test
	for study in studies/[a-z]*.py; do \
		$(BIN)/python $$study $(STUDY_OPTIONS) || exit 1; \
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
	rm -rf .venv target dist site python/lagwise/_core*.so
