"""Real traces, against positions that ns-3 and SUMO gave."""

import csv
import shutil

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from mobility import TraceOptions, read_trace
from tests.support import shared


def test_positions_agree_with_ns3_and_sumo_to_five_centimetres():
    with shared("data/traces/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    traces = {name: read_trace(shared(f"data/traces/{name}")) for name in {r["file"] for r in rows}}
    assert len(traces) == 7
    for row in rows:
        trace = traces[row["file"]]
        x, y, present = (
            a[trace.ids.index(row["node"])] for a in trace.positions(float(row["time"]))
        )
        assert present == (row["present"] == "true"), row
        if present:
            assert np.hypot(x - float(row["x"]), y - float(row["y"])) < 0.05, row


def test_degrees_give_the_same_distances_as_metres():
    metres = read_trace(shared("data/traces/lust.fcd.xml.gz"))
    degrees = read_trace(shared("data/traces/lust-geo.fcd.xml.gz"))
    assert degrees.ids == metres.ids
    assert (len(metres.ids), metres.start, metres.end, metres.warnings) == (89, 28800, 28859, ())
    apart = []
    for trace in (metres, degrees):
        x, y, present = trace.positions(28830.5)
        apart.append(pdist(np.column_stack([x, y])[present]))
    assert np.allclose(*apart, rtol=0.002, atol=0.03)


def test_a_sumo_export_without_its_activity_file_keeps_its_cars_and_warns(tmp_path):
    original = shared("data/traces/lust.mobility.tcl")
    assert read_trace(original).warnings == ()
    trace = read_trace(shutil.copy(original, tmp_path))
    assert trace.positions(28815)[2].all()
    assert "activity file" in trace.warnings[0]
    assert read_trace(shared("data/traces/default.ns_movements")).warnings == ()


def test_mininet_wifi_replay_files():
    trace = read_trace(shared("data/traces/mininet-wifi"), TraceOptions(rate=2))
    assert trace.ids == ("node1", "node2", "node3", "node4")
    assert trace.track(0).position(1.25) == pytest.approx((12.5, 3.5))
