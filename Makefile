PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench docs pins

demo: .venv/.has-app
	$(BIN)/windindex demo --prefect --data-dir demo-data

# The two workers already fill two cores.
test: .venv/.has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.has-bench
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.whole_job
	$(BIN)/python -m benchmarks.monthly_run
	$(BIN)/python -m benchmarks.first_index
	$(BIN)/python -m benchmarks.stations
	$(BIN)/python -m benchmarks.hourly_episodes
	$(BIN)/python -m benchmarks.turbines
	$(BIN)/python -m benchmarks.maps
	$(BIN)/python -m benchmarks.site $(OPENOA_PYTHON)

docs: .venv/.has-app
	$(BIN)/python -m windindex.report.dictionary > docs/data-dictionary.md

# The markers that --universal writes keep the pins valid on every platform.
pins: | $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windindex needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

# uv installs in a fraction of pip's time, but does not read pip's settings, so pip stands by.
INSTALL = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e $(1) \
	|| $(BIN)/python -m pip install --quiet -c constraints.txt -e $(1)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.has-app: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,.)
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,'.[$*]')
	touch $@
