"""The manual's examples run and print what it shows, and its links lead somewhere.

A page's `python` blocks, and the lines of its `sh` blocks that start with `wearline`, run in order
in a copy of examples/data. Commands may be piped into each other. Passed over are:

- the commands `serve`, `load` and `demo`, and any with `--target`;
- a Python block that gives a client arguments other than the default address.

The tutorials and the page on HTTP run whole: every line of `sh`, against a real server. A `toml`
block that begins with a file's name in a comment is saved under it.
"""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

import wearline
from tests.docs import manual
from tests.docs.terminal import Terminal
from wearline.client import DEFAULT_TARGET

_CALLS_ANOTHER_SERVER = re.compile(rf'Client\((?!\)|"{re.escape(DEFAULT_TARGET)}"\))')


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the example files, both loose and where a clone has them, and the manifests."""
    for place in (tmp_path, tmp_path / "examples" / "data"):
        shutil.copytree(manual.ROOT / "examples" / "data", place, dirs_exist_ok=True)
    shutil.copytree(manual.ROOT / "deploy", tmp_path / "deploy")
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


@pytest.fixture
def terminal(page, server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ExitStack() as cleanup:
        yield Terminal(server, cleanup, runs_whole(page))


def runs_whole(page):
    return page.parent.name == "tutorials" or page.name == "http.md"


def case(page):
    """A page that calls curl needs more than Python, as the release tests do."""
    needs_curl = runs_whole(page) and "\ncurl " in page.read_text()
    return pytest.param(page, id=manual.name_of(page), marks=[pytest.mark.release] * needs_curl)


@pytest.mark.usefixtures("folder", "default_server")
@pytest.mark.parametrize("page", [case(page) for page in manual.PAGES if manual.examples(page)])
def test_examples_run_and_print_what_is_shown(page, terminal, capsys):
    namespace = {"__name__": "__main__"}
    for example in manual.examples(page):
        if example.language == "sh":
            printed = terminal.run(example.code)
        elif example.language == "toml":
            if named := re.match(r"# (\w+\.toml)\n", example.code):
                Path(named[1]).write_text(example.code)
            continue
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
