"""The manual's examples run and print what it shows, and its links lead somewhere.

A page's `python` blocks, and the lines of its `sh` blocks that start with `wearline`, run in order
in a copy of examples/data. Commands may be piped into each other. Passed over are:

- the commands `serve`, `load` and `demo`, and any with `--target`;
- a Python block that gives a client arguments other than the default address.
"""

import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

import wearline
from tests.docs import manual
from wearline.client import DEFAULT_TARGET
from wearline_service.cli.main import main

_NEEDS_ITS_OWN_SERVER = re.compile(r"^wearline (serve|load|demo)\b| --target\b")
_CALLS_ANOTHER_SERVER = re.compile(rf'Client\((?!\)|"{re.escape(DEFAULT_TARGET)}"\))')


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the example files, both loose and where a clone has them."""
    for place in (tmp_path, tmp_path / "examples" / "data"):
        shutil.copytree(manual.ROOT / "examples" / "data", place, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def default_server(server, monkeypatch):
    """Sends clients of the default address to the tests' server, and closes those left open."""
    opened = []

    def redirect(kind):
        construct = kind.__init__

        def redirected(self, target=DEFAULT_TARGET, **options):
            construct(self, server.target if target == DEFAULT_TARGET else target, **options)
            opened.append(self)

        monkeypatch.setattr(kind, "__init__", redirected)

    redirect(wearline.Client)
    redirect(wearline.AsyncClient)
    yield
    for client in opened:
        if isinstance(client, wearline.Client):
            client.close()


def run_commands(script):
    printed = ""
    for line in script.replace("\\\n", " ").splitlines():
        if not line.startswith("wearline ") or _NEEDS_ITS_OWN_SERVER.search(line):
            continue
        piped = None
        for command in line.split(" | "):
            program, *arguments = shlex.split(command, comments=True)
            assert program == "wearline", f"Only wearline can be piped into: {line}"
            result = CliRunner().invoke(main, arguments, piped, catch_exceptions=False)
            assert result.exit_code == 0, f"{command}\n{result.output}"
            piped = result.stdout
        printed += result.output
    return printed


@pytest.mark.usefixtures("folder", "default_server")
@pytest.mark.parametrize("page", list(filter(manual.examples, manual.PAGES)), ids=manual.name_of)
def test_examples_run_and_print_what_is_shown(page, capsys):
    namespace = {"__name__": "__main__"}
    for example in manual.examples(page):
        if example.language == "sh":
            printed = run_commands(example.code)
        elif _CALLS_ANOTHER_SERVER.search(example.code):
            continue
        else:
            # Padded, so that a traceback has the page's line numbers.
            exec(compile("\n" * (example.line - 1) + example.code, page, "exec"), namespace)
            printed = capsys.readouterr().out
        if printed or example.language == "python":
            missing = manual.first_missing_line(example.shown, printed)
            assert missing is None, f"Line {example.line} does not print {missing!r}:\n{printed}"


@pytest.mark.parametrize(
    "page", [*manual.PAGES, manual.ROOT / "CONTRIBUTING.md"], ids=manual.name_of
)
def test_links_resolve(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in manual.anchors(target))

    assert [link for link in manual.relative_links(page) if not resolves(link)] == []


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("Replace at 3,753.\n...\nrate 0.0412", None),
        ("Replace at 3,755.\nrate   0.0413", None),
        ("Replace ...\n... 0.0412", None),
        ("Replace at 3,853.", "Replace at 3,853."),
        ("Repair at 3,753.", "Repair at 3,753."),
        ("rate 0.0412\nReplace at 3,753.", "Replace at 3,753."),
    ],
)
def test_shown_output_is_compared_by_words_order_and_rounded_numbers(shown, missing):
    printed = "Replace at 3,753.\n\nsaving  40%\nrate  0.0412\n"
    assert manual.first_missing_line(shown, printed) == missing
