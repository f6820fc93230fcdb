#!/bin/sh
# numba reads a cache only from a folder that it can also write, so it gets a copy of the image's.
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R /opt/wearline/kernels/. "$NUMBA_CACHE_DIR"; } 2>/dev/null
then
    echo "$NUMBA_CACHE_DIR is not writable, so kernels compile at each start. Mount a writable /tmp." >&2
fi
exec wearline "$@"
