PYTHON ?= python3
VENV ?= .venv
REPORT ?= gpu-report.md
MINUTES ?= 8
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal
BUILD_INPUTS := pyproject.toml kernels/CMakeLists.txt $(wildcard kernels/shared/* kernels/cpu/*/*)
# An editable install puts the whole checkout on the package's path, where import-linter would find the tests too.
WITHOUT_THE_INSTALL = PYTHONPATH=$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])') $(BIN)/python -S

.PHONY: demo test test-slow test-lowest lint notebooks gpu-report

demo: $(VENV)/.has-package
	$(BIN)/gpusub demo

test: $(VENV)/.has-test
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.has-test
	$(PYTEST) -m slow

# The oldest libraries that pyproject.toml allows stand in front of the newest, whose plugins for pytest would not load.
LOWEST_TESTS ?= tests/cli tests/experiments tests/algorithms/test_exact.py tests/formats/test_containers.py \
	tests/formats/test_places.py tests/formats/test_roles.py tests/solving/test_assignment.py \
	tests/objectives/test_objectives.py tests/objectives/test_containers.py tests/objectives/test_choosing_data.py \
	tests/objectives/test_ioh.py tests/objectives/test_neighbours.py tests/objectives/test_compiled_functions.py \
	tests/objectives/test_queries.py tests/objectives/test_log_determinant.py

test-lowest: $(VENV)/.has-test
	$(BIN)/python tests/lowest.py > $(VENV)/lowest.txt
	rm -rf $(VENV)/lowest
	$(BIN)/python -m pip install --quiet --no-compile --no-warn-conflicts --target $(VENV)/lowest -r $(VENV)/lowest.txt
	PYTHONPATH=$(abspath $(VENV))/lowest PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		$(PYTEST) -p xdist --disable-warnings $(LOWEST_TESTS)

notebooks: $(VENV)/.has-test
	$(BIN)/python notebooks/refresh.py

gpu-report:
	$(PYTHON) -m benchmarks.gpu_report '$(REPORT)' --minutes $(MINUTES)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(WITHOUT_THE_INSTALL) $(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(wildcard kernels/*/*.* kernels/cpu/*/* tests/virtual_gpu/*.?pp)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-test: EXTRAS = test,virtual-gpu
$(VENV)/.has-lint: EXTRAS = lint
$(VENV)/.has-test $(VENV)/.has-lint: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@ $(VENV)/.has-package
