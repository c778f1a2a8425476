"""The links between a sweep's page and the pages of the runs that it kept.

A worker writes a run's page, and cannot know its label: sweeps share runs, and a label can be
edited without running anything again. So the page has a slot, which the sweep's report fills.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from testbed.report.page import PAGE, Block, Folded
from testbed.report.text import printable
from testbed.sweeps import folder as stored
from testbed.sweeps.results import SweepResults, point_text

_SLOT = re.compile(rb"<!--place-->.*?<!--/place-->", re.DOTALL)
_MOST_LABELS = 3  # rows share a run where a varied setting does not apply to it
_MOST_LINKS = 2000


def _name(row: Mapping[str, Any]) -> str:
    return printable(f"{row['strategy']}, {point_text({**row['point'], 'seed': row['seed']})}")


def _link(row: Mapping[str, Any], text: str) -> Markup:
    return Markup('<a href="{}/{}/{}">{}</a>').format(stored.KEPT, row["run"], PAGE, text)


def label_pages(results: SweepResults, only: str | None = None) -> None:
    """Say on each kept run's page, or on that of `only`, which run it is and where it belongs."""
    names: dict[str, list[str]] = {}
    for row in results.index["rows"]:
        if only in (None, row["run"]):
            names.setdefault(row["run"], []).append(_name(row))
    slot = Markup('<!--place--><p class="place"><a href="../../{}">← {}</a> <b>{}</b></p>')
    for id, own in names.items():
        if (page := results.folder / stored.KEPT / id / PAGE).is_file():
            which = "; ".join(own[:_MOST_LABELS]) + "; and others" * (len(own) > _MOST_LABELS)
            place = f"{slot.format(PAGE, printable(results.index['title']), which)}<!--/place-->"
            parts = _SLOT.split(old := page.read_bytes(), 1)
            if (new := place.encode().join(parts)) != old:
                stored.write_whole(page, new)


def sample_links(rows: Sequence[Mapping[str, Any]]) -> Markup:
    """A sentence that leads to one run of each strategy."""
    links = Markup(" · ").join(_link(row, row["strategy"]) for row in rows)
    return Markup("<p>Each run's own page, with its replay: {}</p>").format(links)


def all_links(results: SweepResults) -> list[Block]:
    """A folded list of the kept runs by name, if there are any."""
    if not (results.folder / stored.KEPT).is_dir():
        return []
    rows = [row for row in results.index["rows"] if results.is_kept(row["run"])]
    items = (Markup("<li>{}</li>").format(_link(row, _name(row))) for row in rows[:_MOST_LINKS])
    blocks: list[Block] = [Markup('<ul class="runs">{}</ul>').format(Markup().join(items))]
    if len(rows) > _MOST_LINKS:
        blocks.append(f"These are the first {_MOST_LINKS:,}. The column run of runs.csv has all.")
    return [Folded("The page of each run that was kept", blocks)] if rows else []
