PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml kernels/CMakeLists.txt $(wildcard kernels/shared/* kernels/cpu/* kernels/thinning/*)
# An editable install puts the whole checkout on the package's path, where import-linter would find the tests too.
WITHOUT_THE_INSTALL = PYTHONPATH=$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])') $(BIN)/python -S

.PHONY: demo test lint gpu-report

demo: $(VENV)/.has-package
	$(BIN)/gpusub demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

gpu-report: $(VENV)/.has-test $(VENV)/.has-cuda12
	$(BIN)/python -m benchmarks.gpu_report

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(WITHOUT_THE_INSTALL) $(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror kernels/*/* $(wildcard tests/virtual_gpu/*.?pp)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-test $(VENV)/.has-lint $(VENV)/.has-cuda12: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(subst .has-,,$(@F))]'
	touch $@ $(VENV)/.has-package
