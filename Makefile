PYTHON ?= python3
BIN := .venv/bin
# ippeveprinter and DNS-SD need the private network that tools/lab makes. Without it, their tests skip.
LAB = $(shell tools/lab true >/dev/null 2>&1 && echo tools/lab)
# One more than the cores, as many tests mostly wait.
WORKERS ?= $(shell $(PYTHON) -c "import os; print(os.cpu_count() + 1)")
PYTEST = $(BIN)/pytest -n $(WORKERS) --dist worksteal $(ARGS)

# The tests start many processes, which would each compile everything again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-postgresql lint bench lock

run: .venv/installed
	$(BIN)/printsvc serve --demo $(ARGS)

test: .venv/installed-dev
	$(LAB) $(PYTEST)

test-postgresql: .venv/installed-dev
	$(LAB) $(BIN)/python -m tests.support.with_postgresql $(PYTEST) -m database

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check -c requirements.txt -e '.[bench]'
	tools/lab $(BIN)/python -m benchmarks $(ARGS)

lock:
	$(PYTHON) -m venv --clear .venv/lock
	.venv/lock/bin/pip install --quiet --disable-pip-version-check -e .
	.venv/lock/bin/pip freeze --exclude-editable > requirements.txt
	.venv/lock/bin/pip install --quiet --disable-pip-version-check -e '.[dev]'
	.venv/lock/bin/pip freeze --exclude-editable | grep -vxFf requirements.txt > requirements-dev.txt

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
