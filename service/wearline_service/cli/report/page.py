"""Lays out a page: the decision, how far to trust it, the warnings, the tables and the plots."""

import html
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import PurePath
from typing import Any

import numpy as np

import wearline
from wearline.present.text import Row, plain
from wearline.present.wording import wording
from wearline.views.base import Answer, notices
from wearline_service import limits
from wearline_service.cli.fields import reworded
from wearline_service.cli.files import display_name
from wearline_service.cli.report.chart import Plot, svg
from wearline_service.cli.report.plots import plots
from wearline_service.cli.report.style import STYLE
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.report.summary import summary
from wearline_service.cli.report.trust import Standing, standing
from wearline_service.cli.text import notes_so_far

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_FIGURE = re.compile(r"[-<]?\d")
_ROWS_KEPT_TOGETHER = 25  # On one printed page.
_MONEY_TERMS = ("cost", "budget")
_TIME_TERMS = ("period", "interval", "horizon", "window", "lead_time", "visit_in")


def page(result: Answer[Any] | wearline.Advice | wearline.GroupAdvice, subject: Subject) -> str:
    """The whole HTML document."""
    lines, trust = subject.describe(result), standing(result, subject)
    with np.errstate(all="ignore"):  # The tails of laws overflow by design.
        title, sentences = summary(result, subject, lines)
        figures = [_figure(plot, f"plot{at}-") for at, plot in enumerate(plots(result, subject))]
    # A page is passed around, so it does not say in which folder the file was.
    name = PurePath(display_name(subject.source)).name
    source = f"From {_text(name)}. " if name else ""
    parts = [
        '<!doctype html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(': '.join(filter(None, (title, name))))}</title>",
        f"<style>{STYLE}</style>\n</head>\n<body>",
        f"<header><h1>{title}</h1><p>{source}{_text(_terms(subject))}</p></header>\n<main>",
        f'<section id="summary" aria-label="Summary">{_paragraphs(sentences)}</section>',
        _trust(trust) if trust.paragraphs else "",
        *_warnings(result, subject, trust.warnings),
    ]
    blocks = list(_blocks([line for line in lines if line not in sentences]))
    left_out = _rest(len(blocks), limits.REPORT_BLOCKS, "parts")
    del blocks[limits.REPORT_BLOCKS :]
    if blocks and (heading := _heading_of_first_table(result)):
        # A rule may take several tables, and they are pinned up together.
        count = len(blocks) if isinstance(result, wearline.Optimum) else 1
        skip = '<nav><a href="#plots">Skip to the plots</a></nav>'
        if not figures or sum(isinstance(line, Row) for line in lines) <= _ROWS_KEPT_TOGETHER:
            skip = ""
        parts += [f'<section id="action">{skip}<h2>{heading}</h2>', *blocks[:count], "</section>"]
        del blocks[:count]
    if figures:
        parts += ['<section id="plots"><h2>Plots</h2><div class="plots">', *figures]
        parts.append("</div></section>")
    if blocks or left_out:
        parts += ['<section id="tables"><h2>Figures</h2>', *blocks, left_out, "</section>"]
    time_unit, currency = (
        _text(unit) or "the unit of your own data"
        for unit in (wording().time_unit, wording().currency)
    )
    parts.append(
        f"</main>\n<footer>Made by Wearline {wearline.__version__}. Times are in {time_unit}. "
        f"Costs are in {currency}.</footer>\n</body>\n</html>\n"
    )
    return "\n".join(parts)


def _heading_of_first_table(result: object) -> str:
    """Empty unless that table is what a planner acts on, and so comes before the plots."""
    match result:
        case wearline.Optimum():
            return "The policy"
        case wearline.UnitUpdates():
            return "Units"
        case wearline.Advice() if result.due:
            return "What to act on"
        case wearline.WorkPlan() if any(job.message.period == 1 for job in result.jobs):
            return "Jobs to do now"
    return ""


def _text(text: str) -> str:
    return html.escape(plain(text))


def _paragraphs(lines: Sequence[str]) -> str:
    return "".join(f"<p>{_text(line)}</p>" for line in lines)


def _rest(count: int, most: int, things: str) -> str:
    if count <= most:
        return ""
    return f'<p class="rest">The first {most:,} of {count:,} {things}. --json has them all.</p>'


def _terms(subject: Subject) -> str:
    """The prices behind the answer, which a reader of the page did not see typed."""
    units = dict.fromkeys(_MONEY_TERMS, wording().currency)
    units |= dict.fromkeys(_TIME_TERMS, wording().time_unit)
    given = [
        f"{name.replace('_', ' ')} {value:,.12g}"
        + "".join(f" {unit}" for ending, unit in units.items() if unit and name.endswith(ending))
        for name, value in sorted(subject.terms.items())
        if isinstance(value, float)
    ]
    return f"With {', '.join(given)}." if given else ""


def _trust(trust: Standing) -> str:
    items = "".join(f"<li>{_text(each)}</li>" for each in trust.warnings)
    return (
        f'<section id="trust" class="{"doubtful" if trust.is_doubtful else "plain"}">'
        f"<h2>How far to trust this</h2>{items and f'<ul>{items}</ul>'}"
        f"{''.join(f'<div>{_text(each)}</div>' for each in trust.paragraphs)}</section>"
    )


def _warnings(
    result: Answer[Any] | wearline.Advice | wearline.GroupAdvice,
    subject: Subject,
    said: Sequence[str],
) -> list[str]:
    # Those of reading the file, and of any earlier call, are in no result.
    noted = [each for each in notes_so_far() if each.startswith(("Warning", "Error"))]
    found = [each.removeprefix("Warning: ") for each in noted]
    found += [reworded(each.message) for each in result.warnings]
    if isinstance(subject.detail, wearline.Fit):  # Its checks qualify the plots.
        cautions = ("model_mismatch", "sparse_data", "coarse_grid")
        found += [
            reworded(each.message) for each in subject.detail.warnings if each.code in cautions
        ]
    items: Sequence[Any] = result if isinstance(result, Sequence) else ()
    found += [
        f"{each.id} has no answer: {reworded(each.message.error.message)}"
        for each in items
        if each.error
    ]
    for item in items:
        if hasattr(item.message, "warnings"):
            found += [f"{item.id}: {reworded(each.message)}" for each in notices(item.message)]
    if not (found := [each for each in dict.fromkeys(found) if not each.endswith(tuple(said))]):
        return []
    return [
        '<section id="warnings"><h2>Warnings</h2><ul>',
        *(f"<li>{_text(each)}</li>" for each in found[: limits.REPORT_WARNINGS]),
        f"</ul>{_rest(len(found), limits.REPORT_WARNINGS, 'warnings')}</section>",
    ]


def _figure(plot: Plot, name: str) -> str:
    drawing = svg(plot, name)
    caption = f"<figcaption>{_text(plot.caption)}</figcaption>"
    return f"<figure><h3>{_text(plot.title)}</h3>{drawing}{caption}</figure>"


def _blocks(lines: Sequence[str]) -> Iterator[str]:
    """What the terminal shows, as paragraphs, and tables under the lines that lead in to them."""
    most = limits.REPORT_ROWS
    groups = groupby(lines, key=lambda line: (isinstance(line, Row), bool(line)))
    blocks, lead = [list(group) for (_, has_text), group in groups if has_text], ""
    for block, following in zip(blocks, [*blocks[1:], [""]], strict=False):
        if rows := [line.cells for line in block if isinstance(line, Row)]:
            yield _table(lead, rows[0], rows[1 : most + 1]) + _rest(len(rows) - 1, most, "rows")
            lead = ""
            continue
        is_title = isinstance(following[0], Row) and not block[-1].endswith(".")
        lead = block.pop() if is_title else ""
        if block:
            yield _paragraphs(block[:most]) + _rest(len(block), most, "lines")


def _table(lead: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    looks = [
        "" if any(_FIGURE.match(row[at]) for row in rows) else ' class="words"'
        for at in range(len(header))
    ]
    head = "".join(
        f'<th scope="col"{look}>{_text(cell)}</th>'
        for cell, look in zip(header, looks, strict=True)
    )
    body = "\n".join(
        f'<tr><th scope="row">{_text(first)}</th>'
        + "".join(
            f"<td{look}>{_text(cell)}</td>" for cell, look in zip(others, looks[1:], strict=True)
        )
        + "</tr>"
        for first, *others in rows
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    size = "long" if len(rows) > _ROWS_KEPT_TOGETHER else "short"
    return (
        f'<div class="{size}">{lead and f"<h4>{_text(lead)}</h4>"}'
        f'<div class="table" tabindex="0">{table}</div></div>'
    )
