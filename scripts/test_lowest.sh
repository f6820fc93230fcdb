#!/bin/sh
# Runs the tests that lean on libraries, with the lowest versions that pyproject.toml allows.
# Arguments replace that list of tests.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
uv venv --quiet --python "$(command -v python)" "$folder/venv"
export VIRTUAL_ENV="$folder/venv" NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$folder/kernels}"
uv pip install --quiet --resolution lowest-direct --only-binary :all: --extra otel -r pyproject.toml
uv pip install --quiet --no-deps --editable .
uv pip freeze --quiet --exclude-editable | tee "$folder/lowest.txt"
uv pip install --quiet --constraint "$folder/lowest.txt" \
    hypothesis odfpy pandas polars pytest pyyaml trustme xlwt
[ $# -gt 0 ] || set -- tests/server tests/numerics/test_jit.py tests/docs \
    tests/client/test_connections.py tests/client/test_network.py \
    tests/cli/test_commands.py tests/cli/test_formats.py tests/cli/report/test_pages.py
# Old libraries use what their own newer dependencies deprecate.
"$VIRTUAL_ENV/bin/python" -m pytest --quiet -W ignore::DeprecationWarning "$@"
