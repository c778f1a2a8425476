import gzip
import math

import pytest

from mobility import files, read_trace
from mobility.formats import fcd as reader
from mobility.formats import samples
from tests.mobility.samples import content, fcd, read, refusal, where, write

DRIVE = fcd({t: [("a", 10 * t, 500)] for t in range(4)})


def test_a_late_start_odd_ids_negative_places_and_short_steps(tmp_path):
    steps = {
        "21599.90": [],
        "21600.00": [("flow0.12", -5, -7), ("flow0.3", 1, 1)],
        "21600.10": [("flow0.3", 2, 1), ("flow0.12", -6, -7)],
        "21600.20": [],
    }
    trace = read(tmp_path, fcd(steps))
    assert (trace.ids, trace.start, trace.end) == (("flow0.3", "flow0.12"), 21600, 21600.1)
    assert where(trace, "flow0.12", 21600.05) == (-5.5, -7)
    assert where(trace, "flow0.12", 21599.95) is None
    assert where(trace, "flow0.12", 21600.15) is None


def test_pedestrians_and_containers_are_no_cars(tmp_path):
    others = [
        '<person id="walker" x="1" y="2"/>',
        '<person id="rider" x="0" y="500" vehicle="a"/>',
        '<container id="box" x="1" y="2"/>',
    ]
    text = fcd({t: [("a", 10 * t, 500), *others] for t in range(2)})
    assert read(tmp_path, text).ids == ("a",)
    assert read(tmp_path, text, people=True).ids == ("a", "walker")


@pytest.mark.parametrize("empty_steps", [{3: [], 4: []}, {}])
def test_a_car_that_vanishes_is_absent_until_it_returns(tmp_path, empty_steps):
    steps = {t: [("a", 10 * t, 500)] for t in (0, 1, 2, 5, 6, 7)} | empty_steps
    assert read(tmp_path, fcd(dict(sorted(steps.items())))).presence(0) == [(0, 2), (5, 7)]


def test_a_teleported_car_never_flies(tmp_path):
    text = fcd({0: [("a", 0, 0)], 1: [("a", 10, 0)], 2: [("a", 900, 0)], 3: [("a", 910, 0)]})
    trace = read(tmp_path, text)
    assert trace.presence(0) == [(0, 1), (2, 3)]
    assert "--max-speed" in trace.warnings[0]
    assert read(tmp_path, text, max_speed=1000).presence(0) == [(0, 3)]


def test_a_short_teleport_out_of_a_jam_shows_by_the_stated_speed(tmp_path):
    car = '<vehicle id="a" x="{}" y="500" speed="{}"/>'
    steps = enumerate([(0, 0), (0, 0), (90, 13), (103, 13)])
    text = fcd({time: [car.format(*state)] for time, state in steps})
    assert read(tmp_path, text).presence(0) == [(0, 1), (2, 3)]


def test_degrees_in_x_and_y_are_never_metres(tmp_path):
    text = fcd({t: [("a", 9.0, 48 + t * 1e-4), ("b", 9.0, 48.01)] for t in range(3)})
    trace = read(tmp_path, text)
    # A degree of latitude is 111,190 m at 48° north.
    assert math.dist(where(trace, "a", 0), where(trace, "b", 0)) == pytest.approx(1111.9, rel=1e-3)
    assert trace.geo.to_degrees(*where(trace, "b", 0)) == pytest.approx((9, 48.01))
    assert where(read(tmp_path, text, coordinates="metres"), "b", 0) == (9, 48.01)
    parked = fcd({t: [("a", 9.00012, 48.00001), ("b", 9.0, 48.01)] for t in range(3)})
    assert "--coordinates degrees" in refusal(tmp_path, parked)


def test_a_small_map_stays_in_metres(tmp_path):
    assert where(read(tmp_path, fcd({t: [("a", 6 + t, 49)] for t in range(3)})), "a", 1) == (7, 49)


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(DRIVE.encode()),
        DRIVE.encode("utf-8-sig"),
        ('<?xml version="1.0" encoding="UTF-16"?>' + DRIVE).encode("utf-16"),
        ('\n<?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->' + DRIVE).encode("latin-1"),
        DRIVE.replace("\n", "\r\n"),
        DRIVE.replace("\n", "").replace('"', "'"),
        DRIVE.replace('time="', 'time="00:00:0'),
        DRIVE.replace('id="a" ', "").replace('y="500"', 'y="500" id="a"'),
    ],
)
def test_other_ways_of_saving_read_the_same(tmp_path, saved):
    assert content(read(tmp_path, saved)) == content(read(tmp_path, DRIVE))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DRIVE[: DRIVE.index('x="20"')], "line 9: the XML ends early"),
        (DRIVE.replace("</fcd-export>\n", ""), "line 14: the XML ends early"),
        (gzip.compress(DRIVE.encode())[:-12], "truncated"),
        (DRIVE.replace('x="20"', 'x="nan"'), "line 9: x is 'nan'"),
        (DRIVE.replace('x="20" ', ""), "line 9: <vehicle> has no attribute 'x'"),
        (DRIVE.replace('time="2"', 'time="1"'), "line 9: 'a' is in two places at time 1"),
        ('<!DOCTYPE a [\n<!ENTITY b "c">]>\n' + DRIVE, "line 2: declares the XML entity"),
        (fcd({0: []}), "holds no vehicle"),
        ("<routes/>", "not SUMO's <fcd-export>"),
        ("", "empty"),
    ],
)
def test_bad_files_are_refused_with_their_line(tmp_path, text, message):
    assert message in refusal(tmp_path, text)


def test_limits_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "MOST_STATIONS", 2)
    assert "limit of 2 stations" in refusal(tmp_path, fcd({0: [(n, n, 500) for n in range(3)]}))
    monkeypatch.setattr(files, "MOST_BYTES", 1000)
    assert "larger than the limit" in refusal(tmp_path, gzip.compress(b" " * 5000 + b"<a/>"))


def long_file():
    car = '<vehicle id="f.{}" x="{}" y="-{}.25" type="car" speed="9"/>'
    person = '<person id="p" x="1" y="2"/>'
    return fcd(
        {
            t: [car.format(n, 9 * t + n, n) for n in range(t // 20, t // 20 + 9) if (t + n) % 17]
            + [person]
            if t % 50 != 49
            else []
            for t in range(200)
        }
    )


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a small file count as a large one. Gives the verdicts of the fast reader."""
    verdicts = []
    plain = reader._add_plain_steps
    monkeypatch.setattr(files, "_BLOCK", 4096)
    monkeypatch.setattr(
        reader, "_add_plain_steps", lambda *given: verdicts.append(plain(*given)) or verdicts[-1]
    )
    return verdicts


def test_the_fast_reader_agrees_with_the_xml_parser(tmp_path, small_blocks):
    hidden = '<!--\n<timestep time="1">\n<vehicle id="ghost" x="1" y="1"/>\n</timestep>'
    text = long_file().replace('<timestep time="120">', hidden + '--><timestep time="120">')
    text = text.replace('id="f.12"', 'id="f&amp;12"')
    fast = read(tmp_path, text)
    assert set(small_blocks) == {True, False}
    small_blocks.clear()
    assert content(fast) == content(read(tmp_path, text.replace('"', "'")))
    assert not any(small_blocks)
    assert "f&12" in fast.ids


@pytest.mark.parametrize("damage", ['x="nan"', 'x="1" x="2"', 'x="1', 'x="1e9"', 'z="1"'])
def test_a_fault_deep_in_a_file_has_its_line(tmp_path, small_blocks, damage):
    text = long_file()
    line = text.count("\n", 0, text.index('x="1360"')) + 1
    assert f"line {line}:" in refusal(tmp_path, text.replace('x="1360"', damage, 1))
    assert any(small_blocks)


def test_a_window_of_a_large_file_is_that_part_of_the_whole(tmp_path, small_blocks, monkeypatch):
    path = write(tmp_path, long_file())
    whole = read_trace(path).cropped(80.5, 120.25)
    monkeypatch.setattr(samples, "_KEPT_WHOLE", 50)
    kept = []
    sort = samples.Samples._sorted
    monkeypatch.setattr(
        samples.Samples, "_sorted", lambda own, ids: kept.append(own._count) or sort(own, ids)
    )
    assert content(read_trace(path, start=80.5, end=120.25)) == content(whole)
    assert kept[0] < 700  # of 1,660
