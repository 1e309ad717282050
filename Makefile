# Every target sets up what it needs. It takes Python 3.11 or later and a C and C++ compiler.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
NATIVE_SOURCES := CMakeLists.txt $(shell find sot tasks constraints plugins examples -name '*.[ch]' -o -name '*.cpp')
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test test-tools lint sanitize packaging sweep collision-sweep bench endurance models reference pictures solo-fields learned-table solo-speeds barrier-sweep grasp-sweep stairs-sweep footprints install clean

demo: install
	$(BIN)/sot demo reach

test: install
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 -m "not tools"

# The long ones, and those that need Chromium, more compilers or an SDK. For ROS, see .ci/ros2.
test-tools: install .venv-odri/ready
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 -m tools

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	MYPYPATH=benchmarks $(BIN)/mypy benchmarks examples/*.py .ci/*.py
	$(BIN)/lint-imports
	for source in $(filter %.c,$(NATIVE_SOURCES)); do \
	    $(CC) -std=c89 -pedantic -Wall -Wextra -Wshadow -Werror -O2 -Isot/kernel \
	        -c $$source -o /dev/null || exit 1; \
	done

sanitize: install
	$(ONE_THREAD) $(BIN)/python .ci/sanitize.py

packaging: install
	$(BIN)/python .ci/packaging_check.py

# The seeded tests again, twenty times as long.
sweep: install
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 --sweep 20

collision-sweep: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/collisions.py

bench: install $(VENV)/pink .venv-placo/ready
	$(ONE_THREAD) $(BIN)/python benchmarks/run.py --placo-python .venv-placo/bin/python

# Ten minutes at 1 kHz with the recorder and the viewer, and ten of an empty loop.
endurance: install
	$(ONE_THREAD) $(BIN)/python benchmarks/loop.py

# The descriptions that ship, from their figures.
models: install
	$(BIN)/python -m sot_robots._models

reference: install
	$(BIN)/python .ci/reference.py

pictures: install
	mkdir -p build docs/pictures && rm -f build/grasp.mcap
	$(BIN)/sot demo hrp2-grasp --record build/grasp.mcap --plot docs/pictures/smoothness.png
	$(BIN)/sot film build/grasp.mcap docs/pictures/hrp2-grasp.gif --azimuth -55
	$(ONE_THREAD) $(BIN)/sot demo tachyon-stairs --plot docs/pictures/tachyon.png

# The fields that the hybrid model ships with.
solo-fields: install
	for leg in FL FR HL HR; do \
	    $(BIN)/sot learn solo12 base_link $${leg}_UPPER_LEG --seed 0 --effort 2 \
	        --output plugins/sot_learned/shipped/solo12-$$leg.json || exit 1; \
	done

learned-table: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/learned.py build/learned

barrier-sweep: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/barriers.py

grasp-sweep: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/grasp.py

stairs-sweep: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/stairs.py

footprints: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/exports.py

solo-speeds: install
	$(ONE_THREAD) $(BIN)/python benchmarks/sweeps/solo.py

install: $(VENV)/installed

$(VENV)/tools:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "scikit-build-core>=1.0" "nanobind>=3.0,<4" "numpy>=2" cmake ninja
	touch $@

$(VENV)/installed: $(VENV)/tools pyproject.toml $(NATIVE_SOURCES)
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) install --no-build-isolation \
	    --config-settings=build-dir=build/editable --editable ".[dev]"
	touch $@

$(VENV)/pink: $(VENV)/tools
	$(PIP) install pin-pink
	touch $@

# PlaCo needs an older Pinocchio than ours.
.venv-placo/ready:
	$(PYTHON) -m venv .venv-placo
	.venv-placo/bin/python -m pip --quiet --disable-pip-version-check install placo
	touch $@

# The SDK's wheel needs another Boost than Pinocchio's.
.venv-odri/ready:
	$(PYTHON) -m venv .venv-odri
	.venv-odri/bin/python -m pip --quiet --disable-pip-version-check install \
	    odri-control-interface==1.0 cmeel-yaml-cpp==0.7.0
	touch $@

clean:
	rm -rf $(VENV) .venv-placo .venv-odri .venv-ros2 build dist
