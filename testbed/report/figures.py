"""A figure of a page, which is also saved as PDF and SVG at a paper's column width.

Nothing here touches pyplot or outlasts a call, the user's matplotlibrc plays no part, and no text
is parsed as mathematics. The same results give the same files.
"""

import io
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from testbed.config.garbage import collection_paused
from testbed.report.fonts import fallbacks, families
from testbed.report.labels import distinct, shortened

COLUMN_WIDTH = 3.5  # inches, as in IEEE's two-column layout
PAGE_WIDTH = 7.16

_labels: ContextVar[dict[str, str]] = ContextVar("labels")  # of the figure that is being drawn
_NO_FONT = (
    "No installed font has {}, so the PDF of a figure shows boxes there. Install a font that "
    "does (for Chinese, Debian's fonts-wqy-microhei), and make the report again."
)
_LEGEND_CHARACTERS = 62  # that fit across one column
_LOOK: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 7.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Helvetica", "Arial"],
    "svg.fonttype": "none",
    "svg.hashsalt": "vndn",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555b66",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # or each drawing measures the axes to place a title
    "grid.color": "#e4e7ec",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "errorbar.capsize": 2,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.borderaxespad": 0.1,
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


def print_warning(text: str) -> None:
    """Tell the user of a fault in a figure."""
    print(f"warning: {text}", file=sys.stderr)


@dataclass(frozen=True, eq=False)
class Chart:
    """`draw` fills one pair of axes. Whatever it labels goes in a legend above them."""

    name: str  # the stem of its files
    title: str
    draw: Callable[[Axes], None]
    caption: str = ""
    height: float = 2.3  # inches
    wide: bool = False  # both columns of a paper, and a row of the page to itself
    note: str = ""  # written in the figure itself, such as the point of a sweep that it shows

    def render(
        self, folder: Path | None = None, warn: Callable[[str], None] = print_warning
    ) -> bytes:
        """The SVG. With `folder`, it is also saved there, and so is the PDF."""
        with _look():
            figure, svg = self._laid_out()
            more, lacking = fallbacks(svg.decode())
            if more:
                matplotlib.rcParams["font.family"] = [*families(), *more]
                figure, svg = self._laid_out()
            if folder is not None:
                folder.mkdir(parents=True, exist_ok=True)
                (folder / f"{self.name}.svg").write_bytes(svg)
                _pin_labels(figure)
                pdf = folder / f"{self.name}.pdf"
                figure.savefig(pdf, dpi=300, metadata={"CreationDate": None})
                if lacking:
                    warn(_NO_FONT.format(" ".join(lacking[:8])))
        return svg

    def _laid_out(self) -> tuple[Figure, bytes]:
        """The figure and its SVG. Which labels meet in it is known only once it is drawn."""
        used: dict[str, str] = {}
        figure = self._drawn(used)
        if len(set(used.values())) < len(used):
            figure = self._drawn(distinct(used))
        _lay_out(figure)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
        return figure, svg.getvalue()

    def _drawn(self, labels: dict[str, str]) -> Figure:
        width = PAGE_WIDTH if self.wide else COLUMN_WIDTH
        figure = Figure(figsize=(width, self.height), layout="constrained")
        axes, earlier = figure.add_subplot(), _labels.set(labels)
        try:
            self.draw(axes)
        finally:
            _labels.reset(earlier)
        if self.note:
            note = wrapped(self.note, int(15 * width))
            figure.supxlabel(note, fontsize=7, color="#555b66")
            figure.set_figheight(figure.get_figheight() + 0.13 * (1 + note.count("\n")))
        _add_legend(figure, axes)
        return figure


class _MeasuringCanvas(FigureCanvasSVG):
    """All figures are measured by one renderer, which remembers the size of each text."""

    _renderer = RendererSVG(1, 1, io.StringIO())  # type: ignore[no-untyped-call]

    def get_renderer(self) -> RendererSVG:
        return self._renderer


def _lay_out(figure: Figure) -> None:
    """Place everything once, for both formats. `savefig` would draw it all to do so, each time."""
    _MeasuringCanvas(figure)
    figure.set_dpi(72)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _pin_labels(figure: Figure) -> None:
    """Keep axis labels where they were drawn, rather than measure every tick again."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        axis.set_label_coords(*axis.label.get_position(), axis.label.get_transform())


@contextmanager
def _look() -> Iterator[None]:
    font = {"font.family": families()}
    with matplotlib.style.context(["default", _LOOK, font]), warnings.catch_warnings():
        # `render` warns of such characters itself, once for all of them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        with collection_paused():
            yield


def label(text: object) -> str:
    """A user's text, fit for a figure. Pass every label and tick label of theirs through it.

    A long one is shortened. While a figure is drawn, two never come out the same.
    """
    whole = str(text)
    words = _labels.get({}).setdefault(whole, shortened(whole))
    # A legend leaves out what starts with an underscore.
    return " " + words if words.startswith("_") else words


def wrapped(text: str, characters: int) -> str:
    """An axis' title or a note, on as many lines as it needs."""
    return textwrap.fill(shortened(text, 6 * characters), characters)


def _add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if not labels or axes.get_legend() is not None:
        return
    room = _LEGEND_CHARACTERS * figure.get_figwidth() / COLUMN_WIDTH
    columns = max(1, min(len(labels), int(room / (max(map(len, labels)) + 7))))
    rows = -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + 0.14 * (rows - 1))
    figure.legend(handles, labels, loc="outside upper center", ncols=-(-len(labels) // rows))


def logarithmic(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers on it. Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def say_empty(axes: Axes, reason: str) -> None:
    """Show why there is nothing to plot."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", color="#555b66", transform=axes.transAxes)
