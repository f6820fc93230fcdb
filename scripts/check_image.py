"""Builds the image with buildah, and tries it as its own user on a read-only file system.

Needs root. `buildah run` cannot make the root read-only, so this starts the image's entry point
in a mount namespace of its own, where only a fresh /tmp and /dev/shm can be written.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wearline_service.server.local import log_events

ROOT = Path(__file__).resolve().parents[1]
START_SECONDS = 300

# Arguments: the image's files, its user, then the command.
CONFINE = """
root=$1 user=$2 && shift 2
mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount -t tmpfs -o mode=755 tmpfs "$root/dev"
for device in null urandom; do
    touch "$root/dev/$device" && mount --bind "/dev/$device" "$root/dev/$device"
done
mkdir "$root/dev/shm"
for folder in tmp dev/shm; do mount -t tmpfs -o size=256m,noexec tmpfs "$root/$folder"; done
mount -o remount,bind,ro "$root"
exec setpriv --no-new-privs chroot --userspec="$user" --groups= "$root" env -i "$@"
"""


def buildah(*arguments: str) -> str:
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


def require(holds: bool, fact: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {fact}")
    print(f"ok: {fact}", flush=True)


@contextmanager
def serving(image: str, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    config = json.loads(buildah("inspect", "--type=image", image))["OCIv1"]["config"]
    container = buildah("from", "--pull-never", image)
    try:
        command = ["unshare", "--mount", "sh", "-ec", CONFINE, "confine"]
        command += [buildah("mount", container), config["User"], *config["Env"]]
        command += ["NUMBA_DEBUG_CACHE=1", "PYTHONUNBUFFERED=1"]
        command += [*config["Entrypoint"], *config["Cmd"]]
        command += ["--host=127.0.0.1", "--port=0", "--metrics-port=0", "--workers=1"]
        with log.open("ab") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
            try:
                yield process
            finally:
                process.terminate()
    finally:
        buildah("rm", container)


def wait_until_ready(process: subprocess.Popen[bytes], log: Path) -> dict[str, Any]:
    start = time.monotonic()
    while process.poll() is None and time.monotonic() < start + START_SECONDS:
        for event in log_events(log):
            if event.get("event") == "ready":
                print(f"Ready in {time.monotonic() - start:.1f} s.")
                return event
        time.sleep(0.05)
    sys.exit(f"The server did not become ready. Its log:\n{log.read_text()}")


def check(image: str, log: Path, extra: str | None) -> None:
    with serving(image, log) as process:
        port = wait_until_ready(process, log)["port"]
        facts = Path(f"/proc/{process.pid}")
        status = dict(line.split(":", 1) for line in (facts / "status").read_text().splitlines())
        require("0" not in status["Uid"].split(), "it does not run as root")
        require(int(status["CapEff"], 16) == 0, "it has no capabilities")
        require(bool(os.statvfs(facts / "root").f_flag & os.ST_RDONLY), "its root is read-only")
        demo = [sys.executable, "-m", "wearline_service.cli", "demo", f"--target=127.0.0.1:{port}"]
        require(subprocess.call(demo, stdout=subprocess.DEVNULL) == 0, "it answers the demo")
        if extra:
            command = shlex.split(extra.replace("{port}", str(port)))
            require(subprocess.call(command) == 0, "the extra command passes")
        cache = log.read_text()
        require("data loaded" in cache and "data saved" not in cache, "no kernel was recompiled")
        process.terminate()
        require(process.wait(30) == 0, "it exits with code 0 on SIGTERM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--base-image", help="a local image to use instead of the Dockerfile's")
    parser.add_argument("--tag", default="localhost/wearline")
    parser.add_argument("--no-build", action="store_true", help="try the image as it is")
    parser.add_argument("--run", metavar="COMMAND", help="a further check; {port} is filled in")
    options = parser.parse_args()
    if not options.no_build:
        build = ["buildah", "build", f"--tag={options.tag}"]
        if options.base_image:
            build += ["--pull-never", f"--build-arg=BASE_IMAGE={options.base_image}"]
        require(subprocess.call([*build, str(ROOT)]) == 0, "the image builds")
    with tempfile.TemporaryDirectory() as folder:
        check(options.tag, Path(folder) / "server.log", options.run)


if __name__ == "__main__":
    main()
