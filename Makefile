PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := .venv/.installed

.PHONY: run test test-fast lint install

run: $(READY)  ## run the pipeline
	@test -e .git || git init --quiet
	.venv/bin/dvc repro

test: $(READY)  ## run the tests
	@.venv/bin/python -m compileall -q src  # once, and not in each of the tests' many processes
	.venv/bin/pytest -n 2 --dist loadgroup

# The tests that build no project and walk no long history, less the slowest files among them.
FAST := $(addprefix tests/,cli common decisions estimators market registry scoring sources tuning walk) \
	$(addprefix tests/products/,test_agreement.py test_blend_and_quantiles.py test_distribution.py) \
	$(addprefix --ignore=tests/,market/test_vintages.py sources/test_download.py sources/test_download_history.py sources/test_random_files.py)

test-fast: $(READY)  ## run the quick ones, in under three minutes
	env -u MERITCAST_DATA .venv/bin/pytest -n 2 --dist loadgroup $(FAST)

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
	.venv/bin/pip install --quiet --constraint constraints.txt --editable '.[cluster,s3,dev]'
	touch $@
