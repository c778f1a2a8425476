"""The frame of every page: one file that asks the network for nothing, at any width.

Every string is escaped. Only `Markup` goes in as it is.
"""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import jinja2
from markupsafe import Markup

from testbed.report.figures import Chart, print_warning
from testbed.report.tables import Table

PAGE = "report.html"
FIGURES = "figures"
TABLES = "tables"

_ASSETS = Path(__file__).with_name("assets")
_REMARK = re.compile(r" (?=\()")


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    title: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Notice:
    """Something that the reader must know before trusting the figures."""

    title: str
    text: str
    level: Literal["note", "warning", "error"] = "warning"


@dataclass(frozen=True)
class Code:
    """A command or a file, to be copied."""

    title: str
    text: str


@dataclass(frozen=True)
class Terms:
    """Words and their meanings, the width of one figure."""

    title: str
    meanings: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Folded:
    """Blocks that stay closed until the reader opens them."""

    title: str
    blocks: Sequence["Block"]


Block = Chart | Table | Notice | Code | Terms | Folded | Markup | str  # a str is a paragraph


@dataclass(frozen=True)
class Section:
    """Blocks under one heading."""

    title: str
    blocks: Sequence[Block]
    intro: str = ""

    @property
    def anchor(self) -> str:
        """Its name in a link."""
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


@dataclass(frozen=True)
class Page:
    """All that a report shows, from top to bottom."""

    title: str
    subtitle: str = ""
    tags: Sequence[str] = ()  # short facts under the title, such as "seed 1"
    notices: Sequence[Notice] = ()
    tiles: Sequence[Tile] = ()
    sections: Sequence[Section] = ()
    footer: str = ""
    opening: Sequence[Block] = ()  # what the reader sees first, above the sections

    def write(self, folder: Path) -> Path:
        """Write `report.html`, and each figure and table as files beside it."""

        faults: list[str] = []

        def picture(chart: Chart) -> tuple[str, list[str]]:
            own: list[str] = []
            svg = chart.render(folder / FIGURES, own.append)
            faults.extend(own)
            return "data:image/svg+xml;base64," + base64.b64encode(svg).decode(), own

        def saved(table: Table) -> Table:
            table.save(folder / TABLES)
            return table

        text = render("page.html", page=self, picture=picture, saved=saved)
        (folder / PAGE).write_text(text, encoding="utf-8", errors="replace")
        for fault in dict.fromkeys(faults):
            print_warning(fault)
        return folder / PAGE


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["asset"] = lambda name: Markup((_ASSETS / name).read_text(encoding="utf-8"))
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["kind"] = lambda block: type(block).__name__
    templates.filters["breakable"] = _breakable
    return templates


def _breakable(figure: str) -> Markup:
    """A narrow column may put a remark under its number, but never splits a number or its ±."""
    return Markup(" ").join(map(Markup("<span>{}</span>").format, _REMARK.split(figure)))


def render(template: str, **values: Any) -> Markup:
    """One of the templates in `assets`, filled in."""
    return Markup(_templates().get_template(template).render(values))
