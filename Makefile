# `make demo` and `make test` each work alone on a fresh checkout.

PYTHON ?= python3
BIN := .venv/bin
PICO_EMULATOR := tests/emulators/rp2040

# Compilers, emulators and a browser. Only the tests need them.
DEBIAN_PACKAGES := gcc libc6-dev libelf-dev libsimavr-dev gcc-avr avr-libc avrdude \
	arduino-builder arduino-core-avr gcc-arm-none-eabi libnewlib-arm-none-eabi chromium git
BENCHMARKS := $(sort $(basename $(notdir $(wildcard tests/benchmarks/*.py))))

# Small matrices: threads only get in the way of the parallel test workers.
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test quick lint tools images benchmarks

demo: .venv/installed
	$(BIN)/gearbench demo

test: tools lint
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

quick: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not emulator and not browser and not install"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tools:
	@.ci/apt-install $(DEBIAN_PACKAGES) $(if $(shell command -v npm),,nodejs npm)
	@if command -v npm >/dev/null; then $(MAKE) -s $(PICO_EMULATOR)/node_modules; fi

images: tools .venv/installed
	$(MAKE) -C firmware images

benchmarks: tools .venv/installed-dev
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name; done

$(BIN)/pip:
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || .ci/apt-install python3-venv
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed

$(PICO_EMULATOR)/node_modules: $(PICO_EMULATOR)/package-lock.json
	npm ci --silent --no-audit --no-fund --prefix $(PICO_EMULATOR)
	@touch $@
