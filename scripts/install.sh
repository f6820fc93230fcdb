#!/bin/sh
# install.sh PYTHON ARGUMENTS...: `pip install`, by way of the much quicker uv where that works.
set -eu
python=$1
shift
# uv leaves bytecode to the first import, which may be forbidden to save it.
[ -z "${PYTHONDONTWRITEBYTECODE:-}" ] || export UV_COMPILE_BYTECODE=1

# uv does not read pip's settings, and must not go round an index that they choose.
if ! "$python" -m pip config list | grep -Eq '\.(index-url|no-index)='; then
    "$python" -m pip install --quiet uv &&
        "$python" -m uv pip install --quiet --python "$python" "$@" &&
        exit
    echo "uv failed, so pip takes over." >&2
fi
exec "$python" -m pip install --quiet "$@"
