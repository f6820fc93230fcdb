PYTHON ?= python3
BIN := .venv/bin
# Generated code refuses an older runtime, so stubs come from a protobuf 6 toolchain of their own.
PROTO_BIN := .venv-protos/bin

.PHONY: demo serve test lint format protos bench

demo: .venv/installed  ## Take the example data through a real server on loopback.
	$(BIN)/wearline demo

serve: .venv/installed  ## Run the service on 127.0.0.1:50051.
	$(BIN)/wearline serve

test: .venv/installed-dev  ## Run the tests.
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-dev .venv-protos/installed  ## Check style, types, imports and the contract.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos
	$(BIN)/buf format --diff --exit-code protos
	$(PROTO_BIN)/python scripts/generate_stubs.py --check

format: .venv/installed-dev  ## Format the code and the protos.
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/buf format --write protos

protos: .venv-protos/installed  ## Regenerate the stubs from the protos.
	$(PROTO_BIN)/python scripts/generate_stubs.py

bench: .venv/installed-dev  ## Measure the service beside its peers. ONLY=word picks benchmarks.
	$(BIN)/python -m tests.benchmarks $(ONLY)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch .venv/installed $@

.venv-protos/installed: scripts/stub-requirements.txt
	$(PYTHON) -m venv .venv-protos
	$(PROTO_BIN)/python -m pip install --quiet --requirement $<
	touch $@
