"""A plot, and its drawing as SVG that can stand inside a page."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import tostring

import matplotlib.style
import numpy as np
from defusedxml.ElementTree import fromstring
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from wearline_service.cli.text import plain
from wearline_service.numerics.arrays import thinned as thinned

# These stay apart for colour-blind readers.
BLUE, RED, GREEN, AMBER, PINK, GREY = (
    "#0b6aa8",
    "#c8480b",
    "#008566",
    "#d99400",
    "#b8609a",
    "#6b7480",
)
COLOURS = (BLUE, RED, GREEN, AMBER, PINK)
POINTS = 200
"""The most points on a curve."""
DOTS = 300
"""The most marks in a scatter."""

_WIDTH = 4.8  # Inches. At this size, the text is still legible on a phone.
_LABEL_LENGTH, _KEY_LENGTH, _LEGEND_LENGTH = 20, 6, 66  # Characters.
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_STYLE = {
    "svg.fonttype": "none",  # The browser draws the text, so every script has its glyphs.
    "svg.hashsalt": "wearline",
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}


@dataclass(frozen=True)
class Plot:
    """A figure that is drawn only when its page is laid out."""

    title: str
    caption: str
    """How to read it."""
    x_label: str
    y_label: str
    draw: Callable[[Axes], None]
    height: float = 3.4


def label(text: str) -> str:
    """A caller's text, short enough for a plot. Ids differ at either end, so both are kept."""
    text, half = plain(text), _LABEL_LENGTH // 2
    return text if len(text) <= _LABEL_LENGTH else f"{text[: half - 1]}…{text[-half:]}"


def in_percent(axis: Axis) -> None:
    """Shows shares as percentages."""
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))


def logarithmic(axis: Axis) -> None:
    """Call it after drawing, since the ticks depend on the range."""
    axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
    low, high = axis.get_view_interval()
    steps = (1.0,) if high > 200 * low else (1.0, 3.0) if high > 30 * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps, numticks=6) if high > 6 * low else MaxNLocator(4))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Labels the rows at 0, 1, 2 and so on, from the top down."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)


def height_of_rows(rows: int) -> float:
    """The inches that a plot of so many named rows needs."""
    return max(2.2, 1.3 + 0.2 * rows)


def selection(shown: int, count: int, which: str = "first", things: str = "") -> str:
    """A caption's last sentence, if the plot has room for only some of the things."""
    return f" These are the {which} {shown} of {count:,}{things}." if shown < count else ""


def bars(
    title: str,
    caption: str,
    x_label: str,
    rows: Sequence[tuple[str, float]],
    texts: Sequence[str] = (),
    colours: Sequence[str] = (BLUE,),
    margin: float = 0.2,
) -> Plot:
    """A bar for each name and length, with any `texts` at their ends."""

    def draw(axes: Axes) -> None:
        drawn = axes.barh(range(len(rows)), [length for _, length in rows], 0.6, color=colours)
        if texts:
            axes.bar_label(drawn, texts, padding=4)
            axes.margins(x=margin)
        name_rows(axes, [label(name) for name, _ in rows])

    return Plot(title, caption, x_label, "", draw, height_of_rows(len(rows)))


def _tick(value: float, _: object = None) -> str:
    """Short, yet with six digits, since a narrow range far from 0 would repeat one label."""
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.6g}{suffix}"
    if 1e-6 <= abs(value) < 1e-4:
        return np.format_float_positional(value, 6, fractional=False, trim="-")
    return f"{value:,.6g}"


def svg(plot: Plot, name: str) -> str:
    """`name` sets its ids apart from those of the page's other plots."""
    drawing = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _figure(plot).savefig(drawing, format="svg")
    return _inline(drawing.getvalue(), name, f"Plot: {plot.title}")


def _figure(plot: Plot) -> Figure:
    figure = Figure(figsize=(_WIDTH, plot.height), layout="constrained")
    axes = figure.add_subplot(xlabel=plot.x_label, ylabel=plot.y_label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    plot.draw(axes)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(FuncFormatter(_tick))
    if names := axes.get_legend_handles_labels()[1]:
        figure.legend(loc="outside upper center", ncols=_legend_columns(names))
    return figure


def _legend_columns(names: Sequence[str]) -> int:
    """The most that fit across the plot."""
    lengths = np.array([len(name) + _KEY_LENGTH for name in names])
    for columns in range(len(names), 1, -1):
        if sum(column.max() for column in np.array_split(lengths, columns)) <= _LEGEND_LENGTH:
            return columns
    return 1


def _inline(document: str, name: str, description: str) -> str:
    root = fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    for element in root.iter():
        given, element.attrib, element.tail = element.attrib, {}, None
        for key, value in given.items():
            if key.endswith("}href"):
                element.set("href", f"#{name}{value[1:]}")
            elif key in ("d", "x", "y"):
                element.set(key, " ".join(_SPARE_DIGITS.sub("", value).split()))
            elif key != "id":
                element.set(key, value.replace("url(#", f"url(#{name}"))
            elif element.tag != "g":
                element.set(key, name + value)
        if element.tag == "text":  # The page's style sheet chooses the font.
            rules = element.get("style", "").split("; ")
            element.set("style", "; ".join(r for r in rules if not r.startswith("font-family")))
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return tostring(root, encoding="unicode")
