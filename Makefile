# Every target sets up what it needs in .venv. EXTRA=jazzy gives ROS 2 Jazzy in place of Kilted.
PYTHON ?= python3
EXTRA ?= ros
VENV ?= .venv

# The wheels must not meet a sourced ROS, nor another environment's bootstrap.
RUN = env -u PYTHONPATH -u AMENT_PREFIX_PATH -u LD_LIBRARY_PATH -u _ROS_WHEELS_BOOTSTRAP_COMPLETE
BIN = $(RUN) $(VENV)/bin
READY = $(VENV)/.$(EXTRA)

.PHONY: demo view test test-slow test-sanitized test-oldest lint docs benchmarks

demo: $(READY)
	$(BIN)/hgsmc demo

view: $(READY)-view
	$(BIN)/hgsmc demo --view

# Offline tests share the cores. Those of running nodes have the machine to themselves.
PARALLEL = OPENBLAS_NUM_THREADS=1 PYTEST_ADDOPTS='-n auto --dist worksteal'
test: MARKS = not slow
test-slow: MARKS = slow
test test-slow: $(READY)-test
	$(PARALLEL) $(BIN)/python -m pytest -m '$(MARKS)' --ignore=test/nodes
	$(BIN)/python -m pytest -m '$(MARKS)' test/nodes

# The plugin's C++ core under the address and undefined-behaviour sanitizers.
test-sanitized: $(READY)-test
	$(PARALLEL) HGSMC_SANITIZE=1 $(BIN)/python -m pytest test/plugin test/supervision/test_handling.py \
		-k 'plugin and not commissioning'

# The tests that need no ROS, on Ubuntu 22.04's Python and libraries.
OLDEST_PYTHON ?= $(shell $(RUN) $(PYTHON) test/oldest/find_python.py)
OLDEST_VENV ?= build/oldest
OLDEST = $(RUN) $(OLDEST_VENV)/bin/python
OFFLINE_TESTS ?= --ignore=test/nodes
test-oldest: $(OLDEST_VENV)/.ready
	@$(OLDEST) test/oldest/find_python.py --judge
	$(PARALLEL) $(OLDEST) -m pytest $(OFFLINE_TESTS)
	@$(OLDEST) test/oldest/find_python.py --judge

CPP = $(wildcard hgsmc_ros2_control/*/*.[ch]pp)
lint: $(READY)-lint
	$(BIN)/ruff check . scripts/*
	$(BIN)/ruff format --check . scripts/*
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(BIN)/clang-tidy --quiet $(wildcard hgsmc_ros2_control/core/*.cpp) -- -std=c++17 \
		-isystem $(VENV)/lib/python3.*/site-packages/cmeel.prefix/include/eigen3

docs: $(READY)-test
	$(BIN)/python docs/generate.py
	$(RUN) PYTHONPATH=test $(VENV)/bin/python docs/film.py

BENCHMARKS ?= drives commission handling faults baselines tracking update round_trip plugin pauses view bag soak
benchmarks: $(READY)-test
	for name in $(BENCHMARKS); do \
		$(RUN) PYTHONPATH=test $(VENV)/bin/python benchmarks/$$name.py || exit 1; \
	done

# Cleared first: one distribution's wheels do not replace another's cleanly.
$(READY): setup.py
	$(RUN) $(PYTHON) -m venv --clear $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRA)]'
	touch $@

$(READY)-%: $(READY)
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRA),$*]'
	touch $@

# The old versions go in last: Pinocchio's wheels ask for NumPy 2, though they run on NumPy 1.
# PyYAML 5.4.1 has no wheel for these Pythons, and its source needs an old Cython.
$(OLDEST_VENV)/.ready: setup.py test/oldest/requirements.txt
	$(RUN) $(OLDEST_PYTHON) -m venv --clear $(OLDEST_VENV)
	touch $(OLDEST_VENV)/COLCON_IGNORE
	$(OLDEST) -m pip install --quiet --upgrade pip wheel 'setuptools<80' 'cython<3'
	$(OLDEST) -m pip install --quiet --editable '.[test]'
	$(OLDEST) -m pip install --quiet --no-warn-conflicts --no-build-isolation \
		--requirement test/oldest/requirements.txt
	touch $@
