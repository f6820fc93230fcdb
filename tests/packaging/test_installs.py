"""Both distributions, installed into clean virtualenvs and used away from the checkout."""

import json
import shutil
import sys

import pytest

from tests.support.tools import ROOT, run

pytestmark = pytest.mark.release

CALLER = """
import sys, wearline

with wearline.Client(sys.argv[1]) as client:
    try:
        client.fit_lifetimes(age=[5, 0, 9, 12], failed=[1, 1, 1, 0])
    except wearline.WearlineError as error:
        print(error.field)
"""


def wheel_of(project, folder):
    """Built by way of the source distribution, which must therefore be whole too."""
    run("uv", "build", "--python", sys.executable, "--out-dir", folder / "dist", project)
    (wheel,) = (folder / "dist").glob("*.whl")
    return wheel


def repository_of(project, folder):
    """A git URL of the working tree's sources, so that uncommitted work is tested too."""
    clone = folder / "repository"
    for name in ("client", "service"):
        shutil.copytree(project / name, clone / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(project / name, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message=Sources")
    return f"git+{clone.as_uri()}"


def install(folder, *arguments):
    """The `bin` folder of a new virtualenv, and the versions in it."""
    venv = folder / "venv"
    run("uv", "venv", "--python", sys.executable, venv)
    run("uv", "pip", "install", "--python", venv, *arguments, cwd=folder)
    listed = json.loads(run("uv", "pip", "list", "--python", venv, "--format=json"))
    return venv / "bin", {package["name"]: package["version"] for package in listed}


def lend_kernels(programs):
    """Spares the install a compilation. It takes only those that match its own code."""
    (packages,) = programs.parent.glob("lib/*/site-packages")
    for cached in (ROOT / "service").rglob("*.nb[ic]"):
        copy = packages / cached.relative_to(ROOT / "service")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, copy)


@pytest.mark.parametrize("source", [wheel_of, repository_of])
def test_the_demo_runs_from_a_plain_install(source, tmp_path):
    programs, _ = install(tmp_path, source(ROOT, tmp_path))
    lend_kernels(programs)
    shown = run(programs / "wearline", "demo", cwd=tmp_path)
    for expected in ("FitModel", "OptimizePolicy", "UpdatePosterior", "dismiss", "dispatch"):
        assert expected in shown


@pytest.mark.parametrize(("protobuf", "resolution"), [("6", "lowest"), ("7", "highest")])
def test_the_client_works_alone(protobuf, resolution, server, tmp_path):
    wheel = wheel_of(ROOT / "client", tmp_path)
    flags = [f"--resolution={resolution}", "--only-binary=:all:"]
    programs, versions = install(tmp_path, *flags, wheel, f"protobuf=={protobuf}.*")
    assert versions["protobuf"].startswith(f"{protobuf}.")
    assert "wearline-client" in versions
    assert not versions.keys() & {"wearline", "scipy", "numba"}

    def output(python, *arguments):
        return run(python, *arguments, server.target, cwd=tmp_path)

    assert output(programs / "python", "-c", CALLER) == "lifetimes.age[1]\n"
    for name in ("replacement_age.py", "alert.py"):
        example = ROOT / "examples" / name
        assert output(programs / "python", example) == output(sys.executable, example) != ""
