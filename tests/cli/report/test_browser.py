import html
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.cli.report.pages import COSTS, LAW, Page, report, save

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
# A report runs no script, so a page around it does the measuring.
MEASURE = """
onload = () => {
  const page = frames[0].document, box = (each) => each.getBoundingClientRect();
  const isCut = (text) => {
    const inner = box(text), outer = box(text.closest("svg"));
    return inner.left < outer.left - 2 || inner.right > outer.right + 2;
  };
  const texts = [...page.querySelectorAll("svg text")];
  document.querySelector("output").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    widths: [...page.querySelectorAll("svg")].map((each) => box(each).width),
    smallest: Math.min(...texts.map((each) => box(each).height)),
    cut: texts.filter(isCut).map((each) => each.textContent),
    styled: frames[0].getComputedStyle(page.querySelector("#summary")).borderLeftStyle,
  });
};
"""


@pytest.mark.release
def test_a_page_fits_a_phone_in_chromium(tmp_path):
    chromium = shutil.which("chromium")
    assert chromium, "Install Chromium."
    save({"unit": ["<b>pump</b>", "long-name-" * 9], "age": [100, 900]})
    page = report(f"forecast {LAW} data.csv {COSTS} --period 100")
    frame = f'<iframe width="375" height="700" srcdoc="{html.escape(page.source)}"></iframe>'
    host = f'<meta charset="utf-8"><output></output>{frame}<script>{MEASURE}</script>'
    Path("host.html").write_text(host, encoding="utf-8")
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [chromium, *flags, (tmp_path / "host.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    measured = json.loads(Page(shown.stdout).texts("output")[0])
    assert len(measured["widths"]) == len(page.plots) > 0
    assert min(measured["widths"]) > 300
    assert measured["smallest"] >= 9
    assert (measured["overflow"], measured["cut"], measured["styled"]) == (0, [], "solid")
