from html.parser import HTMLParser
from pathlib import Path

import pandas as pd

from tests.cli.running import run

COSTS = "--preventive-cost 200 --corrective-cost 1500"
LAW = "weibull:shape=2.5,scale=1000"
ALERT = (
    "--remaining-life weibull:shape=2,scale=400 --time-to-visit uniform:low=24,high=72 "
    "--corrective-cost 5000 --proactive-cost 1200 --false-alarm-cost 500"
)


class Page(HTMLParser):
    """A page's elements, and its texts by the tag that holds them."""

    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self._texts = source, [], []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self._texts.append((self.elements[-1][0], data))

    def texts(self, tag):
        return [text for holder, text in self._texts if holder == tag]

    def values(self, attribute):
        return [given[attribute] for _, given in self.elements if attribute in given]

    @property
    def plots(self):
        return self.texts("h3")


def report(line, exit_code=0):
    run(f"{line} --report page.html", exit_code=exit_code)
    return Page(Path("page.html").read_text(encoding="utf-8"))


def save(columns, path="data.csv"):
    pd.DataFrame(columns).to_csv(path, index=False)
