"""Lays out a page: how far to trust it, the summary, the warnings, the plots and the tables."""

import html
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import PurePath
from typing import Any

import numpy as np

import wearline
from wearline.present.text import Row, plain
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
        f"<header><h1>{title}</h1><p>{source}{_terms(subject)}</p></header>\n<main>",
        _trust(trust) if trust.paragraphs else "",
        f'<section id="summary" aria-label="Summary">{_paragraphs(sentences)}</section>',
        *_warnings(result, subject, trust.warnings),
    ]
    if figures:
        parts += ['<section id="plots"><h2>Plots</h2><div class="plots">', *figures]
        parts.append("</div></section>")
    if blocks := list(_blocks([line for line in lines if line not in sentences])):
        parts += ['<section id="tables"><h2>Figures</h2>', *blocks[: limits.REPORT_BLOCKS]]
        parts += [_rest(len(blocks), limits.REPORT_BLOCKS, "parts"), "</section>"]
    parts.append(
        f"</main>\n<footer>Made by Wearline {wearline.__version__}. Times and costs are in the "
        "units of your own data.</footer>\n</body>\n</html>\n"
    )
    return "\n".join(parts)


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
    given = [
        f"{name.replace('_', ' ')} {value:,.12g}"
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
        found += [each.message for each in subject.detail.warnings if each.code in cautions]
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
    caption = f"<figcaption>{_text(plot.caption)}</figcaption>"
    return f"<figure><h3>{_text(plot.title)}</h3>{svg(plot, name)}{caption}</figure>"


def _blocks(lines: Sequence[str]) -> Iterator[str]:
    """What the terminal shows, as tables and paragraphs."""
    most = limits.REPORT_ROWS
    for _, group in groupby(lines, key=lambda line: (isinstance(line, Row), bool(line))):
        block = list(group)
        if rows := [line.cells for line in block if isinstance(line, Row)]:
            yield _table(rows[0], rows[1 : most + 1]) + _rest(len(rows) - 1, most, "rows")
        elif block[0]:
            yield _paragraphs(block[:most]) + _rest(len(block), most, "lines")


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    head = "".join(f'<th scope="col">{_text(cell)}</th>' for cell in header)
    body = "\n".join(
        f'<tr><th scope="row">{_text(first)}</th>'
        + "".join(f"<td>{_text(cell)}</td>" for cell in others)
        + "</tr>"
        for first, *others in rows
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    return f'<div class="table" tabindex="0">{table}</div>'
