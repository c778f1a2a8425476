"""`trace`, and the topologies, as a user meets them."""

import json

import numpy as np
import pytest

import testbed
from mobility import InputError, Trace, survey
from tests.mobility.samples import fcd, write
from tests.support import vndn


@pytest.fixture
def convoy(tmp_path):
    """Two cars 400 m apart for 20 s. Between them, for the second half only, is a third."""
    steps = {
        21_600 + t: [
            ("a", 10 * t, 0),
            ("b", 400 + 10 * t, 0),
            *[("c", 200 + 10 * t, 0)] * (t >= 10),
        ]
        for t in range(21)
    }
    return write(tmp_path, fcd(steps))


def test_json_describes_the_trace_and_writes_nothing(convoy, tmp_path):
    facts = json.loads(vndn("trace", convoy, "--json", cwd=tmp_path).stdout)
    expected = {"stations": 3, "start": 21_600, "end": 21_620, "bounds": [0, 0, 600, 0]}
    expected |= {"speed_mean": 10, "present_mean": 2.5, "connected_share": 0.5}
    assert {key: facts[key] for key in expected} == expected
    assert list(tmp_path.iterdir()) == [convoy]


def test_a_stations_place(convoy):
    answers = [vndn("trace", convoy, "--json", "--node=c", "--at", t) for t in (21_610.5, 21_609.5)]
    assert [json.loads(answer.stdout) for answer in answers] == [
        {"present": True, "x": 305, "y": 0},
        {"present": False, "x": None, "y": None},
    ]


@pytest.mark.slow
def test_the_figure_is_drawn_and_never_overwrites(convoy, tmp_path):
    done = vndn("trace", convoy, "--range=500", cwd=tmp_path)
    assert "100% of the time" in done.stdout
    figure = tmp_path / done.stdout.split("Figure: ")[1].strip()
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert vndn("trace", convoy, "--out", figure).returncode == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--node=d", "--at=1"], "unknown station 'd'"),
        (["--node=a"], "go together"),
        (["--range=far"], "--range must be a number"),
        (["--end=5"], "runs from 21600 s"),
        (["--area=1,2,3"], "XMIN,YMIN,XMAX,YMAX"),
    ],
)
def test_bad_options_get_one_message(convoy, words, message):
    done = vndn("trace", convoy, *words)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_crowds_are_grouped_as_few_stations_are(monkeypatch):
    places = np.random.default_rng(1).uniform(0, 1000, (300, 2))
    trace = Trace.fixed({str(n): tuple(place) for n, place in enumerate(places)})
    few = survey.survey(trace, 65).figures()
    monkeypatch.setattr(survey, "_MOST_PAIRS", 0)
    assert survey.survey(trace, 65).figures() == few
    assert 0 < few["largest_group_share"] < 1


def replay(path, **settings):
    fixed = {"radio.medium": "ideal", "app.rate": 10, "app.retries": 0, "duration": 19}
    return testbed.run("replay", "flooding", {"trace": path, **fixed, **settings}).summary


def test_a_car_relays_only_once_it_has_entered(convoy):
    whole = replay(convoy)
    assert (whole["interests_sent"], whole["hops"], whole["warnings"]) == (190, 2, [])
    assert whole["data_received"] == pytest.approx(90, abs=1)
    assert replay(convoy, start=21_610, duration=9)["isr"] == 1
    assert replay(convoy, consumer="c", producer="a")["interests_sent"] == pytest.approx(90, abs=1)


def test_a_run_that_outlasts_its_trace_says_so(convoy):
    assert "outlasts its trace, which ends 20 s" in replay(convoy, duration=40)["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": 5}, "runs from 21600 s to 21620 s"),
        ({"consumer": "d"}, "unknown station 'd'"),
        ({"producer": "c", "duration": 2}, "producer 'c' is not on the road"),
        ({"consumer": "a", "producer": "a"}, "choose two stations"),
        ({"area": "0,-5,100,5"}, "needs two stations"),
    ],
)
def test_a_replay_that_cannot_work_is_refused(convoy, settings, message):
    with pytest.raises(InputError, match=message):
        replay(convoy, **settings)


@pytest.mark.parametrize("topology", ["manhattan", "highway", "waypoint", "demo-city"])
def test_each_topology_delivers_with_its_defaults(topology):
    settings = {"duration": 5, "app.rate": 2, "radio.medium": "ideal"}
    assert testbed.run(topology, "flooding", settings).summary["data_received"] > 0
