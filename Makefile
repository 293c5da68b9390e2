PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
INSTALLED := .venv/installed
LOWEST := $(CURDIR)/.venv/lowest
ON_LOWEST := PREFECT_HOME=$(LOWEST)/scratch/prefect ELCC_CACHE_DIR=$(LOWEST)/scratch/cache
COMPILE := $(UV) pip compile --quiet --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: install demo compiled loops test test-quick install-lowest demo-lowest test-lowest lint docs benchmark lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock elcc/__init__.py
	test -x $(UV) || ($(PYTHON) -m venv .venv && $(BIN)/pip install --quiet uv==0.13.15)
	$(UV) pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@

demo: install
	$(BIN)/elcc demo

# The tests start hundreds of processes, each of which would compile the source if none may keep bytecode.
compiled: install
	$(BIN)/python -m compileall -q elcc config data_contracts tasks flows tests/support

# Otherwise each process of the tests would compile the engine's loops at the same time.
loops: compiled
	PYTHONPATH=tests $(BIN)/python -m support.compile_loops

test: compiled
	$(BIN)/pytest --numprocesses 2 --dist loadfile --durations 25 $(ONLY)

test-quick: compiled
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

# On Python 3.11, with the lowest versions that pyproject.toml allows. Numba is the locked one, so its cache serves both.
install-lowest: compiled
	$(UV) venv --quiet --allow-existing --python $(BIN)/python $(LOWEST)
	$(UV) pip sync --quiet --python $(LOWEST) --compile-bytecode requirements-lowest.lock
	$(UV) pip install --quiet --python $(LOWEST) --no-deps --editable .

demo-lowest: install-lowest
	rm -rf $(LOWEST)/scratch
	mkdir $(LOWEST)/scratch
	$(ON_LOWEST) $(LOWEST)/bin/elcc demo --out $(LOWEST)/scratch/filing

test-lowest: demo-lowest
	$(ON_LOWEST) $(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile --durations 10 -m "not slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -P docs/generate.py

benchmark: install
	$(BIN)/python benchmarks/run.py

lock:
	$(COMPILE) --universal --extra dev -o requirements.lock
	$(COMPILE) --resolution lowest-direct --only-binary :all: --upgrade -o .venv/lowest.txt
	$(COMPILE) --extra dev --constraint .venv/lowest.txt -o requirements-lowest.lock
