# Every target sets up its own virtual environment in .venv, when first needed.
PYTHON ?= python3
BIN := .venv/bin
PYTHON310 ?= python3.10
VENV310 := build/python310

# A sourced ROS brings its own rclpy, and the wheels must not be installed over it.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
RUN_EXTRAS :=
TEST_EXTRAS := [test,lint]
else
RUN_EXTRAS := [ros]
TEST_EXTRAS := [ros,ros-test,test,lint]
endif

.PHONY: demo setup test test-python310 lint bench clean

demo: setup
	$(BIN)/quad-reach-avoid fly paper

setup: .venv/for-running

test: .venv/for-testing
	PYTHONPATH="test:$$PYTHONPATH" $(BIN)/python -m support.px4_messages
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal

# ROS 2 Humble's Python, with NumPy 1. It tests an installed copy, away from any sourced ROS.
test-python310: export PYTHONPATH :=
test-python310: setup | $(VENV310)/bin/pip
	rm -rf build/lib
	$(VENV310)/bin/pip install --quiet . "numpy<2" pytest hypothesis
	OPENBLAS_NUM_THREADS=1 $(VENV310)/bin/pytest -o pythonpath=test test/check_python310.py \
		test/formats/test_plan_file.py test/replay/test_released_bag.py

lint: .venv/for-testing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

BENCH ?= certificate planner planner_peers planner_solvers shapes scale rotorpy_peer latency missions \
	soundness identification maps bags
bench: export OPENBLAS_NUM_THREADS := 1
bench: setup
	@set -e; for name in $(BENCH); do \
		echo "== $$name"; \
		case $$name in maps|planner_peers) maps="$(MAPS)";; *) maps=;; esac; \
		$(BIN)/python -m benchmarks.$$name $${maps:+--maps "$$maps"}; \
	done

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	touch .venv/COLCON_IGNORE

$(VENV310)/bin/pip:
	mkdir -p build && touch build/COLCON_IGNORE
	if $(PYTHON310) -c "import ensurepip" 2>/dev/null; then \
		$(PYTHON310) -m venv $(VENV310); \
	else \
		.ci/from-conda-forge "$(CURDIR)/build/conda310" python=3.10 && \
		build/conda310/bin/python -m venv $(VENV310); \
	fi

.venv/for-running: setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(RUN_EXTRAS)"
	touch $@

.venv/for-testing: setup.py | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(TEST_EXTRAS)"
	touch $@ .venv/for-running
