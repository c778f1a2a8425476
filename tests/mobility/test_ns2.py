import gzip
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility import InputError, TraceOptions, input_files, read_trace
from tests.mobility.samples import read, refusal, where, write

START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
EXPORT = START + (
    '$ns_ at 21600.0 "$node_(0) setdest 0 0 10"\n$ns_ at 21601.0 "$node_(0) setdest 10 0 10"\n'
)
ACTIVITY = '$ns_ at 21600.0 "$g(0) start"; # SUMO-ID: a\n$ns_ at 21603.0 "$g(0) stop"; # a\n'


def at(time, command):
    return f'$ns_ at {time} "$node_(0) {command}"\n'


def test_a_setdest_interrupts_the_one_before(tmp_path):
    trace = read(tmp_path, START + at(1, "setdest 100 0 10") + at(5, "setdest 40 30 5"))
    places = [where(trace, "0", time) for time in (0, 1, 5, 7, 11, 500)]
    assert places == [(0, 0), (0, 0), (40, 0), (40, 10), (40, 30), (40, 30)]


def test_speed_zero_stops_a_node_where_it_is(tmp_path):
    trace = read(tmp_path, START + at(0, "setdest 100 0 10") + at(3, "setdest 900 900 0"))
    assert where(trace, "0", 50) == (30, 0)


def test_a_timed_set_is_a_jump_that_stops_the_node(tmp_path):
    moves = at(0, "setdest 100 0 10") + at(2, "set X_ 500") + at(2, "set Y_ 7")
    trace = read(tmp_path, START + moves + at(4, "setdest 500 17 1"))
    places = [where(trace, "0", time) for time in (1.999, 2, 4, 6)]
    assert places == [(19.99, 0), (500, 7), (500, 7), (500, 9)]


def test_initial_positions_anywhere_comments_and_god_lines(tmp_path):
    text = (
        '# $ns_ at 0 "$node_(7) setdest 1 1 1"\nset god_ [God instance]\n'
        '$ns_ at 2 "$node_(7) setdest 30 -5 10 " ;# east\n$god_ set-dist 0 1 2\n'
        '$ns_ at 3 "$god_ set-dist 0 1 1"\n$node_(7) set X_ 10\n$node_(7) set Y_ -5\n' + START
    )
    trace = read(tmp_path, text)
    assert (trace.ids, trace.start, trace.warnings) == (("0", "7"), 0, ())
    assert [where(trace, "7", time) for time in (0, 3)] == [(10, -5), (20, -5)]


def test_the_file_is_never_run(tmp_path):
    assert "line 3" in read(tmp_path, f"{START}exec touch {tmp_path}/ran\n").warnings[0]
    assert "line 3" in refusal(tmp_path, f"{START}$node_(0) set X_ [exec touch {tmp_path}/ran]\n")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "line",
    [
        '$ns_ at 1 "$node_(0) setdest 10 0 1',
        "$ns_ at 1",
        "$node_(1) set X_ 1",
        at(1, "setdest nan 0 1"),
        at(1, "setdest 1 0 -1"),
        at(-1, "setdest 1 0 1"),
        at(1, "setdest 1 0"),
    ],
)
def test_bad_lines_are_refused(tmp_path, line):
    assert "line 3: " in refusal(tmp_path, START + line)


@pytest.mark.parametrize(
    ("movement", "activity"),
    [
        ("mobility.tcl", "activity.tcl"),
        ("a.mobility.tcl.gz", "a.activity.tcl"),
        ("ns2mobility.tcl", "ns2activity.tcl.gz"),
        ("city.tcl", "activity.tcl"),
    ],
)
def test_the_activity_file_beside_it_gives_presence(tmp_path, movement, activity):
    for name, text in ((movement, EXPORT), (activity, ACTIVITY)):
        write(tmp_path, gzip.compress(text.encode()) if name.endswith("gz") else text, name)
    trace = read_trace(tmp_path / movement)
    assert (trace.presence(0), trace.warnings) == ([(21600, 21603)], ())
    assert input_files(tmp_path / movement) == [tmp_path / movement, tmp_path / activity]


def test_another_traces_activity_file_is_left_alone(tmp_path):
    write(tmp_path, EXPORT, "other.mobility.tcl")
    other = write(tmp_path, ACTIVITY, "other.activity.tcl")
    trace = read(tmp_path, EXPORT)
    assert trace.presence(0) == [(21600, math.inf)]
    assert "--activity" in trace.warnings[0]
    assert where(read_trace(tmp_path / "trace", start=5), "0", 5) == (0, 0)
    assert read(tmp_path, EXPORT, activity=other).presence(0) == [(21600, 21603)]


def test_an_activity_file_that_lacks_a_node_is_refused(tmp_path):
    write(tmp_path, ACTIVITY, "activity.tcl")
    with pytest.raises(InputError, match="never starts node 1"):
        read_trace(write(tmp_path, EXPORT + START.replace("(0)", "(1)"), "mobility.tcl"))


@given(st.dictionaries(st.integers(0, 20), st.tuples(*[st.integers(0, 30)] * 3), max_size=6))
def test_any_setdests_agree_with_stepping_through_them(tmp_path_factory, commands):
    text = "".join(at(time, "setdest {} {} {}".format(*to)) for time, to in commands.items())
    trace = read(tmp_path_factory.mktemp("ns2"), START + text)
    here, goal, speed = 0j, 0j, 0
    for second in range(25):
        assert where(trace, "0", second) == pytest.approx((here.real, here.imag), abs=1e-3)
        if second in commands:
            goal, speed = complex(*commands[second][:2]), commands[second][2]
        here = (
            goal if abs(goal - here) <= speed else here + speed * (goal - here) / abs(goal - here)
        )


def test_bonnmotion(tmp_path):
    trace = read(tmp_path, gzip.compress(b"0.0 0 0 10.0 100 0 15.0 100 0 20.0 100 50\n0.0 5 6\n"))
    assert [where(trace, "0", time) for time in (5, 12, 17)] == [(50, 0), (100, 0), (100, 20)]
    assert where(trace, "1", 99) == (5, 6)
    assert where(read(tmp_path, "#3D\n0 0 0 9 10 100 0 9\n"), "0", 5) == (50, 0)
    assert read(tmp_path, "0.0 1 2\n0.0 3 4\n").ids == ("0", "1")
    assert "line 2: 5 numbers" in refusal(tmp_path, "0 0 0 1 1 1\n0 0 0 1 1")
    assert "line 1: node 0 is in two places" in refusal(tmp_path, "0 0 0 0 9 9\n")


def test_mininet_wifi_replay_files_need_a_rate(tmp_path):
    paths = [write(tmp_path, f"{n} 0\n\n{n} 10\r\n", f"sta{n}.dat") for n in (2, 10)]
    write(tmp_path, "notes", "README.txt")
    with pytest.raises(InputError, match="--rate"):
        read_trace(tmp_path)
    trace = read_trace(tmp_path, TraceOptions(rate=0.5))
    assert (trace.ids, where(trace, "sta10", 1)) == (("sta2", "sta10"), (10, 5))
    assert read_trace(paths[0], TraceOptions(rate=1)).ids == ("sta2",)
    assert input_files(tmp_path) == paths
