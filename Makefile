PYTHON ?= python3
BIN := .venv/bin
# ippeveprinter and DNS-SD need the private network that tools/lab makes. Without it, their tests skip.
LAB = $(shell tools/lab true >/dev/null 2>&1 && echo tools/lab)
PYTEST = $(BIN)/pytest -n auto --dist worksteal $(ARGS)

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

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
