PYTHON ?= python3
BIN := .venv/bin
# Generated code refuses an older runtime, so stubs come from a protobuf 6 toolchain of their own.
PROTO_BIN := .venv-protos/bin

.PHONY: demo serve test test-release lint format protos pins rules image bench

demo: .venv/installed  ## Take the example data through a real server on loopback.
	$(BIN)/wearline demo

serve: .venv/installed  ## Run the service on 127.0.0.1:50051.
	$(BIN)/wearline serve

test: .venv/installed-dev  ## Run the tests.
	$(BIN)/pytest -n 2 --dist loadfile

test-release: .venv/installed-dev  ## Test packages, monitoring and reports. Needs git, npm, Prometheus and Chromium.
	$(BIN)/pytest -n 2 --dist worksteal -m release

lint: .venv/installed-dev .venv-protos/installed  ## Check style, types, imports and the contract.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/buf lint protos
	$(BIN)/buf format --diff --exit-code protos
	$(PROTO_BIN)/python scripts/generate_stubs.py --check

format: .venv/installed-dev  ## Format the code and the protos.
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/buf format --write protos

protos: .venv-protos/installed  ## Regenerate the stubs from the protos.
	$(PROTO_BIN)/python scripts/generate_stubs.py

pins: .venv/installed-dev  ## Pin the image's dependencies. PIN_FLAGS=--upgrade moves them all.
	$(BIN)/uv pip compile pyproject.toml --quiet --python-version 3.11 --python-platform linux \
		--custom-compile-command 'make pins' --output-file deploy/image/requirements.txt $(PIN_FLAGS)

rules:  ## Wrap the alert rules for the Prometheus Operator.
	scripts/wrap_rules.sh

image: .venv/installed  ## Build the image with buildah, and try it. Needs root. BASE_IMAGE=name.
	$(BIN)/python scripts/check_image.py $(if $(BASE_IMAGE),--base-image $(BASE_IMAGE))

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
