"""Mini-NDN's and ndnSIM's topology files."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from testbed import InputError
from testbed.apps.consumer import Consumer
from testbed.apps.producer import Producer
from testbed.backends.wires import Wires
from testbed.engine.records import Journal
from testbed.scenario.plan import WirePlan
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from testbed.sweeps.definition import read_sweep
from tests.harness import FakeClock, run

ANNOTATED = """Whatever stands here is a comment.
router
# name comment y x
west   NA  1  0
middle NA  2  5  1
east   NA  1  10
link
west   middle  1Mbps    1  10ms  20
middle west    1Mbps    1  10ms  20
middle east    250KB/s  2  0.02
west   east    1Gbps    4
"""
WIRED = """[nodes]
West: _ radius=0.5 angle=2.6
middle: _
east:
[switches]
[links]
west:middle delay=10ms bw=1 loss=0 max_queue_size=20
middle:east delay=20000 bw=2
west:east delay=1s
"""
WIRELESS = """[stations]
near: position=0,0,0 range=100
far: position=180,0,0 range=100
[accessPoints]
ap1: position=90,5,0 range=100
[links]
near:ap1 _
[adhocNetwork]
adhoc: ssid=net mode=a channel=36
[wmediumd]
wmediumd_params: propagation_model=logDistance propagation_exponent=4
"""


@pytest.fixture
def save(tmp_path):
    def save(text, name="topology.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def plan(file, **settings):
    return make_plan(check_request(file, "best-route", settings))


def roles(found, kind):
    apps = [(station.id, app) for station in found.stations for app in station.applications]
    return {id: app.prefix for id, app in apps if isinstance(app, kind)}


def test_ndnsims_columns_and_units(save):
    found = plan(save(ANNOTATED))
    assert found.wires == (
        WirePlan((0, 1), 1, 0.01, 20, 1),
        WirePlan((1, 2), 2, 0.02, 20, 2),
        WirePlan((0, 2), 1000, 0.02, 20, 4),
    )
    assert [station.radios for station in found.stations] == [0, 0, 0]
    assert (found.trace.x.tolist(), found.trace.y.tolist()) == ([0, 5, 10], [-1, -2, -1])
    assert not found.warnings


@pytest.mark.parametrize("text", [ANNOTATED, WIRED])
def test_a_request_takes_the_cheapest_path_at_the_links_speeds(save, text):
    summary = run(save(text), "best-route", {"strategy.max_wait": 0}).summary
    assert summary["isr"] == 1
    # There and back over 10 and 20 ms, and 1,040 to 1,300 bytes at 1 and at 2 Mbit/s.
    assert 60 + 1040 * 12e-3 < summary["latency_ms"] < 60 + 1300 * 12e-3


def test_a_queue_holds_so_many_frames_beside_the_one_being_sent():
    clock, journal = FakeClock(), Journal()
    wires = Wires([WirePlan((0, 1), 0.001, 0, queue=3)], clock, journal)

    def taken(count):
        for id in range(count):
            wires.send(0, 1, 87, print, None, id)
        return [row["tries"] for row in journal.take().rows("fates")]

    assert taken(5) == [1, 1, 1, 1, 0]
    clock.now = 1.5  # each takes a second
    assert taken(2) == [1, 0]


def test_stations_stand_where_the_file_says_with_its_radios(save):
    file = save(WIRELESS, "air.conf")
    found = plan(file)
    assert [station.role for station in found.stations] == ["car", "car", "rsu"]
    assert (found.trace.x.tolist(), found.wires) == ([0, 180, 90], ())
    radio = found.radio
    assert (radio.range, radio.standard, radio.exponent) == (100, "802.11a", 4)
    assert (roles(found, Consumer), roles(found, Producer)) == (
        {"near": "/video"},
        {"far": "/video"},
    )
    assert run(file, "flooding").summary["isr"] == 1
    assert run(file, "flooding", {"radio.range": 80}).summary["isr"] == 0


def test_who_asks_and_who_serves(save):
    file = save("[nodes]\nDst1:\nDst2:\nr:\nSrc1:\nSrc2:\n[links]\nr:dst1\nr:dst2\nr:src1\nr:src2")
    assert roles(plan(file), Producer) == {"Dst1": "/video", "Dst2": "/video"}
    assert roles(plan(file, content="shared"), Consumer) == {"Src1": "/video", "Src2": "/video"}
    found = plan(file, consumer="dst2,r", producer="Src2,Src1", content="paired")
    assert roles(found, Consumer) == {"Dst2": "/video/0", "r": "/video/1"}
    assert roles(found, Producer) == {"Src2": "/video/0", "Src1": "/video/1"}
    with pytest.raises(InputError, match="consumer: unknown node 'nobody'"):
        plan(file, consumer="nobody")
    with pytest.raises(InputError, match="both a consumer and a producer"):
        plan(file, consumer="r", producer="r")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (WIRELESS.replace("0,0 range=100", "0,0 range=50", 1), "line 3: unequal ranges"),
        (WIRELESS.replace("0,0 range=100", "0,0", 1), "near has none"),
        (WIRELESS.replace("180,0,0", "180,0,30"), "unequal heights"),
        (WIRELESS.replace("mode=a", "mode=g"), "mode=g"),
        (WIRELESS.replace("far:", "far: channel=1"), "more than one channel"),
        (WIRELESS.replace("far:", "far: txpower=3"), "txpower=3"),
        (WIRELESS.replace("ap1 _", "ap1 delay=10ms"), "delay=10ms on the radio link"),
        (WIRELESS + "[mobility]\nm: model=RandomDirection", "mobility RandomDirection"),
        (WIRELESS + "[faces]\nnear:far cost=4", "faces"),
        (WIRED.replace("loss=0", "loss=5 jitter=1ms"), "line 7: jitter.*line 7: loss"),
        (WIRED.replace("[switches]", "[switches]\ns1: _"), "the switch 's1'"),
        (ANNOTATED.replace("0.02", "0.02 9 ns3::RateErrorModel,ErrorRate=0.1"), "line 10: loss"),
        (ANNOTATED.replace("0.02", "0.02 ns3::RedQueue,MinTh=5"), "RedQueue"),
    ],
)
def test_what_we_cannot_model_is_refused_by_name_and_the_advice_works(save, text, named):
    with pytest.raises(InputError, match=named) as refusal:
        plan(save(text))
    advised = re.search(r"set ignore=(\S+)$", str(refusal.value))[1]
    assert re.search(named, " ".join(plan(save(text), ignore=advised).warnings).replace(
        "ignored, as asked: ", ""
    ))  # fmt: skip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ANNOTATED.replace("1Gbps", "1Gbit"), "line 11: the bandwidth is '1Gbit', not .* Mbps"),
        (ANNOTATED.replace("0.02", "0,02"), "line 10: the delay .* with a point"),
        (ANNOTATED.replace("west   east", "west   eest"), "line 11: unknown node 'eest'"),
        (ANNOTATED.replace("link\n", ""), "line 7: .* 'link' missing"),
        (ANNOTATED.replace("east   NA", "west   NA"), "line 6: 'west' is already listed in line 4"),
        (WIRED.replace("[links]", "[link]"), "line 6: unknown section 'link'.*'links'"),
        (WIRED.replace("bw=2", "bw=0"), "line 8: bw is '0'"),
        (WIRED.replace("bw=2", "fast"), "line 8: 'fast' is not KEY=VALUE"),
        (WIRELESS.replace("180,0,0", "180"), "line 3: position"),
        ("id,time,x,y\n", "not a topology.*--topology replay"),
        ("<configuration/>", "--topology city --set map="),
        ("", "not a topology"),
    ],
)
def test_a_mistake_is_named_with_its_line(save, text, message):
    with pytest.raises(InputError, match=message):
        plan(save(text))


@pytest.mark.parametrize("quoted", ['"_"', "'_'", '""', '"_ radius=0.5"'])
def test_a_nodes_values_may_be_in_quotes(save, quoted):
    wires = plan(save(WIRED)).wires
    assert plan(save(WIRED.replace("middle: _", f"middle: {quoted}"))).wires == wires


@pytest.mark.parametrize("text", [ANNOTATED, WIRED, WIRELESS])
def test_a_file_as_people_save_it_reads_the_same(save, text):
    def essentials(file):
        found = plan(file)
        return [station.id for station in found.stations], found.wires, found.trace.x.tolist()

    clean = essentials(save(text))
    for untidy in (
        text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        text.replace(" ", "\t").encode("utf-16"),
        text.replace("\n", "  # a note\n  ").replace("=", " = "),
    ):
        assert essentials(save(untidy)) == clean


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([ANNOTATED, WIRED, WIRELESS]), st.data())
def test_any_slip_gives_a_scenario_or_one_message(save, text, data):
    at = data.draw(st.integers(0, len(text)))
    slip = data.draw(st.text(":=,[]# \n-0e", max_size=3))
    try:
        assert len(plan(save(text[:at] + slip + text[at + 2 :])).stations) >= 2
    except InputError as error:
        assert "Error:" not in str(error)  # noqa: PT017


def test_a_sweep_finds_the_file_beside_it(save):
    file = save(WIRED, "wired.conf")
    sweep = read_sweep(save('topology = "wired.conf"\nstrategies = ["flooding"]', "s.toml"))
    assert sweep.topology == str(file)
