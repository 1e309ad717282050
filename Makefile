# Every target sets up what it needs. It takes Python 3.11 or later and a C and C++ compiler.
# docs/contributing.md describes the targets.
PYTHON ?= python3
NAME :=
ARGS :=
VENV := .venv
BIN := $(VENV)/bin
QUIET_PIP := -m pip --quiet --disable-pip-version-check
PIP := $(BIN)/python $(QUIET_PIP)
NATIVE_SOURCES := CMakeLists.txt $(shell find sot tasks constraints plugins examples -name '*.[ch]' -o -name '*.cpp')
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
RELEASE := 24a7014

.PHONY: demo test test-tools lint check bench generate install clean

demo: install
	$(BIN)/sot demo reach

test: install
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 -m "not tools" $(ARGS)

# The long ones, and those that need Chromium, more compilers or an SDK. For ROS, see .ci/ros2.
test-tools: install .venv-odri/ready
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 -m tools $(ARGS)

# The sweeps are long forms of tests, built on tests/support. Like the tests, they have no types.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	MYPYPATH=benchmarks $(BIN)/mypy benchmarks/*.py examples/*.py .ci/*.py
	$(BIN)/lint-imports
	for source in $(filter %.c,$(NATIVE_SOURCES)); do \
	    $(CC) -std=c89 -pedantic -Wall -Wextra -Wshadow -Werror -O2 -Isot/kernel \
	        -c $$source -o /dev/null || exit 1; \
	done

# Other builds than the one in .venv: each way of installing, and the kernels under sanitizers.
check: install
	$(BIN)/python .ci/packaging_check.py
	$(ONE_THREAD) $(BIN)/python .ci/sanitize.py

# With no NAME, it lists the measurements.
bench: install
	$(BIN)/python -m benchmarks $(NAME) $(ARGS)

# With no NAME, it writes the models and the reference.
generate: install
	.ci/generate $(NAME)

install: $(VENV)/installed

clean:
	rm -rf $(VENV) .venv-placo .venv-release .venv-odri .venv-ros2 build dist

$(VENV)/tools:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "scikit-build-core>=1.0" "nanobind>=3.0,<4" "numpy>=2" cmake ninja
	touch $@

$(VENV)/installed: $(VENV)/tools pyproject.toml $(NATIVE_SOURCES)
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) install --no-build-isolation \
	    --config-settings=build-dir=build/editable --editable ".[dev]"
	touch $@

# PlaCo needs an older Pinocchio than ours.
.venv-placo/ready:
	$(PYTHON) -m venv .venv-placo
	.venv-placo/bin/python $(QUIET_PIP) install placo
	touch $@

# It has the same Python and the same libraries as .venv, so that a race compares only our code.
.venv-release/ready: | $(VENV)/installed
	$(BIN)/python -m venv .venv-release
	git archive --prefix=release/ --output=.venv-release/source.tar.gz $(RELEASE)
	$(BIN)/python -m pip freeze --exclude-editable >.venv-release/versions.txt
	.venv-release/bin/python $(QUIET_PIP) install --constraint .venv-release/versions.txt \
	    "./.venv-release/source.tar.gz[robots]"
	touch $@

# The SDK's wheel needs another Boost than Pinocchio's.
.venv-odri/ready:
	$(PYTHON) -m venv .venv-odri
	.venv-odri/bin/python $(QUIET_PIP) install odri-control-interface==1.0 cmeel-yaml-cpp==0.7.0
	touch $@
