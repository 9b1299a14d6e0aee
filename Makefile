# `make test VENV=/path/to/venv` uses an environment of your own as it is, and installs nothing.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := benchmarks boards cli common constraints export hdl model settings sim studies waveforms

ifeq ($(VENV),.venv)
RUNTIME := .venv/.runtime
DEVELOP := .venv/.develop
endif

.PHONY: demo install test test-slow lint types clean

demo: $(RUNTIME)
	$(BIN)/tripcore demo

install: $(DEVELOP)

test: $(DEVELOP)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow"

test-slow: $(DEVELOP)
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

lint: $(DEVELOP) build/types/tripcore
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=build/types $(BIN)/lint-imports --no-cache

types: $(DEVELOP) build/types/tripcore
	MYPYPATH=build/types $(BIN)/mypy -p tripcore

clean:
	rm -rf build dist *.egg-info .*_cache .hypothesis

# Static checkers find a package by its path, so show them the folders as they are installed.
build/types/tripcore: Makefile
	rm -rf $@
	mkdir -p $@
	for package in $(PACKAGES); do ln -sfn ../../../$$package $@/$$package; done
	for file in api/*.py*; do ln -sfn ../../../$$file $@/; done
	touch $@

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tripcore needs Python 3.11 or later: name one with PYTHON=")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | .venv/bin/pip
	$(BIN)/python -m pip install --disable-pip-version-check -e .
	touch $@

.venv/.develop: pyproject.toml | .venv/bin/pip
	$(BIN)/python -m pip install --disable-pip-version-check -e '.[dev]'
	touch .venv/.runtime $@
