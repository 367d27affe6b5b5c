PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check

.PHONY: reports test install lab extras

reports: install
	$(BIN)/gaitlib run

test: extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist worksteal

lab: install
	$(BIN)/jupyter lab notebooks

install: .venv/installed

# PyTorch, XGBoost with SHAP, and Dask.
extras: .venv/extras

.venv/extras: .venv/installed
	$(PIP) install --quiet --constraint requirements.txt --no-build-isolation --editable ".[deep,boost,cluster]"
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gaitlib needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	$(PIP) install --quiet --requirement requirements.txt
	$(PIP) install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q gaitlib
	touch $@
