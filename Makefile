PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := .venv/.installed

.PHONY: run test lint install

run: $(READY)  ## run the pipeline
	@test -e .git || git init --quiet
	.venv/bin/dvc repro

test: $(READY)  ## run the tests
	.venv/bin/pytest -n 2 --dist loadgroup

lint: $(READY)  ## check style, types and import layers
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "meritcast needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	@echo "Installing the libraries, which takes a few minutes."
	.venv/bin/pip install --quiet --constraint constraints.txt --editable '.[cluster,dev]'
	touch $@
