"""A configuration's own demand, beside SUMO alone."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility import InputError, city
from mobility.sumo import own_traffic
from mobility.sumo.clock import parse_time
from mobility.sumo.programs import run
from tests.mobility.samples import write

ROUTE = 'from="A0B0" to="C1C2"'
FLOW = f'<flow id="f" {ROUTE} {{}}/>'


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    run(
        "netgenerate", ["--grid", "--grid.number=3", "--sidewalks.guess", "-o", "n.xml"], folder, ""
    )
    return folder / "n.xml"


@pytest.fixture
def configure(network, tmp_path):
    def configure(demand, options=""):
        write(tmp_path, f"<routes>{demand}</routes>", "r.xml")
        inputs = f'<net-file value="{network}"/><route-files value="r.xml"/>'
        return write(tmp_path, f"<configuration>{inputs}{options}</configuration>", "c.sumocfg")

    return configure


def sumo_alone(path, start, seconds):
    """Each vehicle's positions in those seconds."""
    arguments = ["-c", path, "--seed=1", "--fcd-output=fcd.xml", f"--device.fcd.begin={start}"]
    if "<end" not in path.read_text():
        arguments.append(f"--end={start + seconds + 1}")
    run("sumo", arguments, path.parent, "")
    found = {}
    for step in ElementTree.parse(path.parent / "fcd.xml").getroot():
        for car in step.iter("vehicle") if float(step.get("time")) <= start + seconds else ():
            found.setdefault(car.get("id"), []).append((float(car.get("x")), float(car.get("y"))))
    return found


def positions(trace):
    places = np.split(np.column_stack([trace.x, trace.y]), trace.offsets[1:-1])
    return {id: list(map(tuple, own.tolist())) for id, own in zip(trace.ids, places, strict=True)}


@pytest.mark.parametrize(
    "text", ["7:0:0", "0:90:0", "1.5:0:0", "1:0:0:1", "1e2", "0x10", "1:-1:0", "0.0004:0:1.25",
             "7:30", "7::0", "1_0", "0:0:1,5", "inf", "1:1:1:1:1"],
)  # fmt: skip
def test_a_time_is_what_sumo_takes_it_for(network, tmp_path, text):
    try:
        said = run("sumo", ["-n", network, f"--begin={text}", "-v"], tmp_path, "").decode()
        expected = float(re.search(r"started with time: (\d+\.\d+)", said)[1])
    except InputError:
        expected = None
    assert parse_time(text) == expected


@given(st.integers(0, 9), st.integers(0, 99), st.integers(0, 99), st.integers(0, 99))
def test_a_clock_needs_no_padding(days, hours, minutes, seconds):
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    assert parse_time(f"{days}:{hours}:{minutes}:{seconds}") == total


def test_short_clocks_serve_in_the_configuration_the_demand_and_start(configure):
    path = configure(FLOW.format('begin="7:5:0" end="7:9:0" period="0:0:9"'), '<b value="7:0:0"/>')
    assert 25_500 < city(path).realise(5, 1).origin < 25_740
    trace = city(path, start="7:6:0").realise(20, 1).trace
    assert positions(trace) == sumo_alone(path, 25_560, 20)
    with pytest.raises(InputError, match=r"'7:06', not a time\. Write seconds, or"):
        city(path, start="7:06")


STOP = '<stop edge="B0C0" duration="2000" parking="true"/>'
PARKED = f'<trip id="parked" depart="0" {ROUTE}>{STOP}</trip>'
DEPENDING_ON_THE_BEGIN = [
    (FLOW.format('end="1800" number="180"'), ""),
    (FLOW.format('number="180"'), '<begin value="100"/><end value="1600"/>'),
    (FLOW.format('period="7"'), ""),
    (FLOW.format('period="10" number="148"'), ""),
    (FLOW.format('begin="0" probability="0.1" number="140"') + PARKED, ""),
    (FLOW.format('begin="0" period="exp(0.1)" number="200"'), ""),
    (f'<interval begin="200" end="1800">{FLOW.format("""number="160" """)}</interval>', ""),
    (PARKED.replace('depart="0"', 'depart="begin"'), ""),
]


@pytest.mark.parametrize("warm_up", [None, 100])
@pytest.mark.parametrize(("demand", "options"), DEPENDING_ON_THE_BEGIN)
def test_no_warm_up_changes_the_demand(configure, demand, options, warm_up):
    path = configure(demand, options)
    traffic = city(path, start=1490, warm_up=warm_up).realise(30, 1)
    assert positions(traffic.trace) == sumo_alone(path, 1490, 30)
    assert ["was raised" in text for text in traffic.warnings] == [True] * bool(warm_up)


def test_a_late_begin_keeps_the_departures_and_says_who_may_be_missing(configure, monkeypatch):
    path = configure(PARKED + FLOW.format('begin="3" end="1800" number="170"'))
    alone = sumo_alone(path, 1500, 30)
    assert positions(city(path, start=1500).realise(30, 1).trace) == alone
    monkeypatch.setattr(own_traffic, "_MOST_WORK", 0)
    late = city(path, start=1500).realise(30, 1)
    entries = [late.trace.presence(car)[0][0] for car in range(len(late.trace.ids))]
    departures = np.ceil(3 + np.arange(170) * 10.57) - 1500  # 1,797 s ÷ 170, in whole ms
    assert [time for time in entries if time] == [time for time in departures if 0 < time <= 30]
    assert "parked" in set(alone) - set(late.trace.ids)
    advised = float(re.search(r"is missing.* warm_up=(\d+)", late.warnings[0])[1])
    assert positions(city(path, start=1500, warm_up=advised).realise(30, 1).trace) == alone


MIXED = """
<vType id="cycle" vClass="bicycle"/><vType id="old" vClass="public_transport"/>
<vType id="boat" vClass="ship"/><vType id="streetcar" vClass="tram"/>
<vTypeDistribution id="pedals"><vType id="racer" vClass="bicycle"/></vTypeDistribution>
<vTypeDistribution id="listed" vTypes="cycle"/>
<trip id="car&#233;" depart="0" from="A0B0" to="B0C0"/>
<trip id="bus" type="old" depart="0" from="A1B1" to="B1C1"/>
<trip id="bike1" type="DEFAULT_BIKETYPE" depart="0" from="A2B2" to="B2C2"/>
<trip id="bike2" type="pedals" depart="0" from="C0B0" to="B0A0"/>
<trip id="bike3" type="listed" depart="0" from="C1B1" to="B1A1"/>
<trip id="tram" type="streetcar" depart="0" from="C2B2" to="B2A2"/>
<trip id="ship" type="boat" depart="0" from="A0A1" to="A1A2"/>
<person id="walker" depart="0"><walk from="B0B1" to="B1B2"/></person>
<person id="bus" depart="0"><walk from="C0C1" to="C1C2"/></person>
"""


@pytest.mark.parametrize(
    ("classes", "ids"),
    [
        ("motor", "caré bus"),
        ("bicycle,Tram", "bike1 bike2 bike3 tram"),
        (("bus", "pedestrian"), "bus walker person:bus"),
        ("all", "caré bus bike1 bike2 bike3 tram ship walker person:bus"),
    ],
)
def test_classes_say_who_gets_a_radio(configure, classes, ids):
    path = configure(MIXED)
    traffic = city(path, start=0, classes=classes).realise(5, 1)
    assert set(traffic.trace.ids) == set(ids.split())
    alone = sumo_alone(path, 0, 5)
    assert all(own == alone.get(id, own) for id, own in positions(traffic.trace).items())
    if classes == "motor":
        assert "leaves out 3 bicycle, 1 ship, 1 tram" in traffic.warnings[0]


def test_the_default_start_waits_for_the_chosen_classes(configure):
    bikes = FLOW.format('type="DEFAULT_BIKETYPE" begin="0" end="100" period="2"')
    path = configure(bikes + f'<flow id="cars" {ROUTE} begin="900" end="990" period="9"/>')
    assert 900 < city(path).realise(5, 1).origin < 990
    assert city(path, classes="bicycle").realise(5, 1).origin < 100


@pytest.mark.parametrize(
    ("demand", "arguments", "advised"),
    [
        (FLOW.format('type="DEFAULT_BIKETYPE" end="90" period="9"'), {}, "classes"),
        (FLOW.format('begin="500" end="590" period="9"'), {"start": 10}, "start"),
        (FLOW.format('end="90" period="9"'), {"area": (900, 900, 999, 999)}, "area"),
    ],
)
def test_the_advice_about_an_empty_road_works(configure, demand, arguments, advised):
    path = configure(demand)
    with pytest.raises(InputError) as refusal:
        city(path, **arguments).realise(5, 1)
    text = re.search(rf"{advised}=(\S+)$", str(refusal.value))[1]
    value = tuple(map(float, text.split(","))) if advised == "area" else text
    assert city(path, **{**arguments, advised: value}).realise(5, 1).trace.ids


def test_classes_are_checked_and_never_silently_idle(configure):
    path = configure(FLOW.format('period="9"'))
    with pytest.raises(InputError, match=r"'bike' is no vehicle class.*bicycle"):
        city(path, classes="bike")
    assert "classes has no effect" in city(path, cars=2, classes="bus").realise(2, 1).warnings[0]
