PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench bytecode

demo: .venv/.runs
	$(BIN)/gsd demo --passes 1 $(ARGS)

# Many tests wait for real processes, so there are more workers than cores.
test: .venv/.tests bytecode
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 5 --dist worksteal $(ARGS)

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.tests bytecode
	$(BIN)/pip install -q -e '.[bench]'
	for name in prediction planner modes cfdp frame_length transfers pacsat_server radios transponder network launch_week identify_files realtime footprint soak fuzz; do $(BIN)/python -m bench.$$name || exit; done

# As an installation has it. Under PYTHONDONTWRITEBYTECODE every process would compile the source again.
bytecode: | $(BIN)/pip
	$(BIN)/python -m compileall -q gsd drivers sim

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gsd needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -U pip  # An old one cannot install some of the wheels.

.venv/.runs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/.tests: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[test]'
	touch $@ .venv/.runs
