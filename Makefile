PYTHON ?= python3
BIN := .venv/bin
# Generated code refuses an older runtime, so stubs come from a protobuf 6 toolchain of their own.
PROTO_BIN := .venv-protos/bin
# Files go out in the order that tests/conftest.py gives them.
# Two processes fill the cores, so BLAS threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
BASELINE := tests/compatibility/baseline.binpb

.PHONY: demo alertmanager-demo serve kernels test test-release test-limits test-platforms fuzz lint types breaking format protos baseline pins rules image bench calibration

demo: .venv/installed  ## Take the example data through a real server on loopback.
	$(BIN)/wearline demo

alertmanager-demo: .venv/installed  ## Take alerts through a real Alertmanager and the bridge.
	$(BIN)/python examples/alertmanager/run.py

serve: .venv/installed  ## Run the service on 127.0.0.1:50051.
	$(BIN)/wearline serve

kernels: .venv/installed-dev  ## Compile every kernel that is not yet in the cache.
	$(BIN)/python -c 'from wearline_service.rpc.warm_up import warm_up; warm_up(helpers=1)'

test: .venv/installed-dev  ## Run the tests. MARKERS='not limits' adds those of test-release.
	$(PYTEST) $(if $(MARKERS),-m '$(MARKERS)' --durations 10)

test-release: kernels  ## Test packages, monitoring and reports. Needs git, npm, Prometheus, Alertmanager and Chromium.
	$(BIN)/pytest -n 2 --dist worksteal -m release

test-limits: kernels  ## Serve the largest requests allowed, under a cap on memory and time. Slow.
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m limits -s tests/hardening

test-platforms: .venv/installed-dev  ## Check types for Windows and macOS, and test our lowest versions.
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	PATH="$(CURDIR)/$(BIN):$$PATH" scripts/test_lowest.sh

fuzz: .venv/installed-dev  ## Try generated requests and files at length. FUZZ_LENGTH=40 FUZZ_SEED=word.
	FUZZ_LENGTH=$(or $(FUZZ_LENGTH),40) FUZZ_SEED=$(or $(FUZZ_SEED),$$(date +%s)) $(BIN)/pytest -n 2 \
		tests/hardening/test_generated_requests.py tests/cli/test_reading_fuzz.py

lint: types breaking .venv-protos/installed  ## Check style, types, imports and the contract.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/buf lint protos
	$(BIN)/buf format --diff --exit-code protos
	$(PROTO_BIN)/python scripts/generate_stubs.py --check
	$(PROTO_BIN)/python scripts/generate_reference.py --check
	$(PROTO_BIN)/python scripts/generate_openapi.py --check

types: .venv/installed-dev
	$(BIN)/mypy

breaking: .venv/installed-dev
	$(BIN)/buf breaking protos --against $(BASELINE)

format: .venv/installed-dev  ## Format the code and the protos.
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/buf format --write protos

protos: .venv-protos/installed  ## Regenerate the stubs, docs/api.md and openapi.json from the protos.
	$(PROTO_BIN)/python scripts/generate_stubs.py
	$(PROTO_BIN)/python scripts/generate_reference.py
	$(PROTO_BIN)/python scripts/generate_openapi.py

baseline: breaking  ## At a release, add what is new to what later releases must keep.
	$(BIN)/buf build protos --exclude-source-info --output $(BASELINE)
	$(BIN)/python -m tests.compatibility

pins: .venv/installed-dev  ## Pin the image's dependencies. PIN_FLAGS=--upgrade moves them all.
	$(BIN)/uv pip compile pyproject.toml --extra kafka --quiet --python-version 3.11 --python-platform linux \
		--custom-compile-command 'make pins' --output-file deploy/image/requirements.txt $(PIN_FLAGS)

rules:  ## Wrap the alert rules for the Prometheus Operator.
	scripts/wrap_rules.sh

image: .venv/installed  ## Build the image with buildah, and try it. Needs root. BASE_IMAGE=name.
	$(BIN)/python scripts/check_image.py $(if $(BASE_IMAGE),--base-image $(BASE_IMAGE))

bench: .venv/installed-dev  ## Measure the service beside its peers. ONLY=word picks benchmarks.
	$(BIN)/python -m tests.benchmarks $(ONLY)

calibration: .venv/installed-dev  ## Simulate how often sound models warn and bounds hold. ONLY=word.
	$(BIN)/python -m tests.calibration $(ONLY)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	scripts/install.sh $(BIN)/python --editable '.[dev]'
	touch .venv/installed $@

.venv-protos/installed: scripts/stub-requirements.txt
	$(PYTHON) -m venv .venv-protos
	$(PROTO_BIN)/python -m pip install --quiet --requirement $<
	touch $@
