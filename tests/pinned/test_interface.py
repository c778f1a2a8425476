"""Every name that docs/api.md lists can be imported, and the list only grows."""

import pkgutil
import re

import pytest

from tests.support import ROOT

RELEASED = {
    "testbed": "run open_run Run sweep open_sweep SweepResults InputError RunError Scenario "
    "Setting Strategy EVERYONE Face Neighbour PitEntry NextHop Send Timer Interest Data Packet "
    "NackReason Message UInt8 UInt16 UInt32 Float32 Address",
    "mobility": "replay city bundled_city manhattan_grid highway random_waypoint read_trace "
    "TraceOptions Trace Track read_map StreetMap GeoReference busiest_junctions input_files "
    "mgrs.located",
    "testbed.sweeps.papers.rules": "Verdict judge all_of any_of",
    "testbed.sweeps.statistics": "estimate ratio means",
    "testbed.report": "figures.Chart tables.Table",
}


def listed():
    """A table's first column has names in the package that its heading gives, or whole paths."""
    names, package = [], None
    for line in (ROOT / "docs" / "api.md").read_text().splitlines():
        cells = [re.findall(r"`([\w.]+)[(`]", cell) for cell in line.split(" | ")]
        if not line.startswith("|"):
            package = None
        elif line.startswith(("| in `", "| for ")):
            package = "".join(f"{name}." for name in cells[0])
        elif package is not None:
            names += [package + name for name in cells[0]]
            if not package and len(cells[0]) == 1 and cells[0][0].islower():
                names += [f"{cells[0][0]}.{name}" for name in cells[1]]
    return names


@pytest.mark.parametrize("name", listed())
def test_it_imports(name):
    assert pkgutil.resolve_name(name) is not None


def test_nothing_released_has_left_the_list():
    released = {f"{place}.{name}" for place, names in RELEASED.items() for name in names.split()}
    assert released <= set(listed())
