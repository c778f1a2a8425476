"""The reference pages for Python names: which name is on which page, with which of its methods.

What these pages show is promised, so a method is listed here on purpose. A name that is added to
a public module shows on the last page until it is given a better place.
"""

import inspect
import pkgutil
from collections.abc import Iterator
from typing import Any, NamedTuple

from manual.catalogs import settings_table
from manual.docstrings import describe
from manual.markdown import page
from testbed import Application
from testbed.config.settings import field_of, fields_of_class, hints_of_class
from topologies._navigo.music import MusicSettings

PUBLIC_MODULES = ("testbed", "mobility", "testbed.papers.toolkit")
# Users are handed these, and do not import them. So their modules are no part of the interface.
_HANDED = {
    "Oracle": "testbed.ndn.host.Oracle",
    "Node": "testbed.scenario.topology.Node",
    "CachePolicy": "testbed.ndn.policies.CachePolicy",
}


class Chapter(NamedTuple):
    """A page, and for each of its names the `members` that `describe` takes."""

    title: str
    opening: str
    names: dict[str, str]


CHAPTERS = {
    "python-strategies.md": Chapter(
        "Python: strategies",
        "These are the classes that a strategy works with, and the bench that tests it. "
        "[Writing a strategy](../writing-a-strategy.md) shows them in use.",
        {
            "testbed.Strategy": "* -overrides",
            "testbed.PitEntry": "name prefix downstreams upstreams sent_at",
            "testbed.Face": "*",
            "testbed.Interest": "",
            "testbed.Data": "content tagged signer",
            "testbed.Message": "",
            "testbed.Control": "",
            "testbed.NackReason": "",
            "testbed.Fib": "lookup add remove clear prefixes",
            "testbed.NextHop": "",
            "testbed.Send": "cancel",
            "testbed.Timer": "cancel",
            "Oracle": "*",
            "testbed.Vehicle": "*",
            "testbed.Signals": "*",
            "testbed.ndn.names.is_prefix": "",
            "testbed.ndn.names.prefixes": "",
            "testbed.testing.Bench": "() *",
            "testbed.testing.Sent": "*",
            "testbed.testing.neighbour": "",
            "testbed.testing.wire": "",
        },
    ),
    "python-scenarios.md": Chapter(
        "Python: scenarios and movement",
        "A topology builds a `Scenario` out of stations, each of which is a `Node`, and a "
        "`Movement`. [Writing a topology](../topologies.md) shows them in use.",
        {
            "testbed.Scenario": "() *",
            "Node": "*",
            "testbed.Setting": "()",
            "mobility.replay": "",
            "mobility.city": "",
            "mobility.bundled_city": "",
            "mobility.manhattan_grid": "",
            "mobility.highway": "",
            "mobility.random_waypoint": "",
            "mobility.Movement": "realise",
            "mobility.Traffic": "",
            "mobility.read_trace": "",
            "mobility.TraceOptions": "()",
            "mobility.Trace": "start end bounds positions presence track cropped shifted",
            "mobility.Track": "*",
            "mobility.read_map": "",
            "mobility.StreetMap": "",
            "mobility.streets.Street": "()",
            "mobility.streets.Junction": "()",
            "mobility.GeoReference": "to_metres to_degrees",
            "mobility.busiest_junctions": "",
            "mobility.input_files": "",
            "mobility.mgrs.located": "",
            "mobility.mgrs.grid_of": "",
        },
    ),
    "python-applications.md": Chapter(
        "Python: applications and caches",
        "An application's settings are keywords of `station.install`. "
        "[Applications](../applications.md), [safety messages](../safety.md) and "
        "[caches](../caches.md) show these classes in use.",
        {
            "testbed.Application": "* -overrides",
            "testbed.Vehicle": "*",
            "testbed.Signals": "*",
            "testbed.Download": "",
            "testbed.Video": "buffered throughput choose_bitrate",
            "testbed.Beacons": "beacon",
            "testbed.Warnings": "",
            "testbed.BeaconData": "",
            "testbed.WarningData": "",
            "CachePolicy": "*",
            "testbed.Replacement": "*",
            "testbed.Placement": "*",
        },
    ),
    "python-runs.md": Chapter(
        "Python: runs, sweeps and experiments",
        "These names start runs and read their results. [Sweeps](../sweeps.md) and "
        "[experiments](../experiments.md) show them in use.",
        {
            "testbed.run": "",
            "testbed.open_run": "",
            "testbed.Run": "metrics measures by_tag counted scenario radio_range table trace",
            "testbed.attach": "",
            "testbed.sweep": "",
            "testbed.open_sweep": "",
            "testbed.SweepResults": "runs select summary differences series open_run failures",
            "testbed.InputError": "",
            "testbed.RunError": "",
            "testbed.report.styles.Style": "()",
            "testbed.papers.toolkit.Chart": "()",
            "testbed.papers.toolkit.Plot": "() chart",
            "testbed.papers.toolkit.Table": "()",
            "testbed.papers.toolkit.Estimate": "()",
            "testbed.papers.toolkit.Verdict": "()",
        },
    ),
}


def _resolve(name: str) -> Any:
    return pkgutil.resolve_name(_HANDED.get(name, name))


def _unplaced() -> dict[str, str]:
    """The public functions and classes that no chapter names."""
    placed = {_resolve(name) for chapter in CHAPTERS.values() for name in chapter.names}
    found = {}
    for module in PUBLIC_MODULES:
        for name in (f"{module}.{each}" for each in _resolve(module).__all__):
            thing = _resolve(name)
            if (inspect.isclass(thing) or inspect.isroutine(thing)) and thing not in placed:
                placed.add(thing)
                found[name] = ""
    return found


def _section(name: str, members: str) -> Iterator[str]:
    thing = _resolve(name)
    yield from describe(name, thing, members)
    if inspect.isclass(thing) and issubclass(thing, Application):
        hints = hints_of_class(thing, Application)
        fields = (field_of(key, hint, getattr(thing, key)) for key, hint in hints.items())
        yield settings_table({field.key: field for field in fields if field})
    if name == "Node":
        yield "### The player of listen"
        yield settings_table(fields_of_class(MusicSettings, ""))


def pages() -> Iterator[tuple[str, str]]:
    """Each page's file name and text."""
    for number, (file, chapter) in enumerate(CHAPTERS.items(), 1):
        names = chapter.names | (_unplaced() if number == len(CHAPTERS) else {})
        sections = (block for name, members in names.items() for block in _section(name, members))
        yield file, page(chapter.title, [chapter.opening, *sections])
