"""What every registered strategy must do. tests/test_public_interface.py checks their source."""

import gc
import types

import pytest

from testbed import Scenario
from testbed.ndn.host import Host
from testbed.ndn.link import MTU
from testbed.scenario.plugins import load_strategy, registered
from testbed.station.station import Station
from tests.harness import frames, run, send_through_bytes, simulation, trace
from tests.support import ROOT

pytestmark = pytest.mark.parametrize("strategy", list(registered("strategy")))

# Proactive strategies get this long to spread their routes before anyone asks.
WARM_UP = 5
SETTINGS = {"duration": WARM_UP + 4, "app.rate": 5, "app.lifetime": 2, "app.retries": 2}


def chain(hops=3, spacing=200.0, **request):
    def build():
        scenario = Scenario()
        for place in range(hops):
            scenario.add_car(f"car{place}", at=(place * spacing, 0))
        scenario.add_rsu("rsu", at=(hops * spacing, 0)).serve("/video")
        scenario.cars[0].request("/video", start=WARM_UP, **request)
        return scenario

    return build


def mesh():
    scenario = Scenario()
    for place in range(8):
        scenario.add_car(f"car{place}", at=(place % 3 * 160, place // 3 * 160))
    scenario.add_rsu("rsu", at=(320, 320)).serve("/video")
    scenario.cars[0].request("/video", start=WARM_UP)
    scenario.cars[1].request("/video", start=WARM_UP, names="zipf", catalog=20)
    scenario.cars[3].request("/nobody/serves/this", start=WARM_UP, rate=1, names="zipf", catalog=3)
    return scenario


def test_it_has_a_summary_and_a_page_and_describes_each_setting(strategy):
    plugin = load_strategy(strategy)
    assert (ROOT / "docs" / "strategies" / f"{strategy}.md").is_file()
    assert plugin.summary
    for key, field in plugin.fields.items():
        assert field.about.help, key
        assert field.check(field.default) == field.default


@pytest.mark.parametrize("medium", ["ideal", "dcf"])
def test_it_fetches_over_three_hops(strategy, medium):
    finished = run(chain(), strategy, {**SETTINGS, "radio.medium": medium})
    assert finished.metrics["delivery_ratio"] == 1
    assert finished.table("requests")["hops"].max() == 3


def test_it_fetches_large_data_over_several_radios(strategy):
    finished = run(chain(2), strategy, {**SETTINGS, "app.payload": 4000, "radio.count": 3})
    assert finished.metrics["delivery_ratio"] == 1
    assert frames(finished)["size"].max() <= MTU


def test_it_fetches_from_a_server_behind_a_roadside_unit(strategy):
    def build():
        scenario = Scenario()
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=WARM_UP)
        scenario.add_car("relay", at=(200, 0))
        server = scenario.add_server("server").serve("/video")
        scenario.wire(scenario.add_rsu("near", at=(400, 0)), server)
        scenario.wire(scenario.add_rsu("far", at=(4000, 0)), server)
        return scenario

    finished = run(build, strategy, SETTINGS)
    assert finished.metrics["delivery_ratio"] == 1
    assert finished.table("requests")["hops"].max() == 2


def test_nothing_crosses_a_gap(strategy):
    metrics = run(chain(spacing=300), strategy, SETTINGS).metrics
    assert (metrics["isr"], metrics["latency_ms"]) == (0, None)


def test_it_recovers_when_its_relay_is_replaced(strategy):
    def build():
        cars = trace(first=[(0, 200, 0), (8, 200, 0), None], second=[(9, 200, 50)])
        scenario = Scenario(cars)
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=WARM_UP)
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    finished = run(build, strategy, {**SETTINGS, "duration": 40})
    requests, sent = finished.table("requests"), frames(finished)
    assert requests[requests["first_sent"] > 30]["satisfied"].all()
    assert not (sent[sent["sender"] == "first"]["time"] > 8).any()
    assert not (sent[sent["sender"] == "second"]["time"] < 9).any()


def test_its_traffic_dies_down_when_nobody_asks(strategy):
    def build():
        scenario = mesh()
        scenario.cars[7].request("/video", start=0, stop=0, lifetime=60, retries=0)
        return scenario

    sent = frames(run(build, strategy, SETTINGS))
    late = sent[sent["time"] > 60]
    assert len(sent) > 0
    assert set(late["kind"]) <= {"control"}


def test_a_seed_fixes_its_run(strategy):
    one, again = (run(mesh, strategy, {**SETTINGS, "radio.medium": "dcf"}) for _ in range(2))
    assert one.table("frames").equals(again.table("frames"))


def test_it_does_the_same_through_real_bytes(strategy, monkeypatch):
    """So it shares no hidden state through packets, and each frame costs what it is charged."""
    settings = {**SETTINGS, "app.payload": 2000}
    expected = run(mesh, strategy, settings)
    send_through_bytes(monkeypatch, strategy)
    assert run(mesh, strategy, settings).table("frames").equals(expected.table("frames"))


def _held(forwarder):
    """How many references the forwarder and its strategy hold, their surroundings aside."""
    host = forwarder.host
    seen = {id(outside) for outside in (*vars(host).values(), *host.radios)}
    opaque = (type, types.ModuleType, types.FunctionType, Host, Station)
    waiting, count = [forwarder], 0
    while waiting:
        for each in gc.get_referents(waiting.pop()):
            count += 1
            if id(each) not in seen and not isinstance(each, opaque):
                seen.add(id(each))
                waiting.append(each)
    return count


def test_its_state_stays_bounded(strategy):
    def build():
        # A stream of new neighbours, new names, and a popular name that is never answered.
        passing = {f"car{n}": [(4 * n, 0, 90), (4 * n + 12, 400, 90), None] for n in range(90)}
        scenario = Scenario(trace(**passing))
        consumer = scenario.add_car("consumer", at=(0, 0)).request("/video")
        consumer.request("/missing", names="zipf", catalog=2, rate=1)
        scenario.add_car("relay", at=(200, 0))
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    settings = {**SETTINGS, "duration": 360, "app.rate": 2, "cache.size": 10}
    started = simulation(build, strategy, settings)
    held = {}
    for time in (*range(100, 120, 3), *range(340, 360, 3)):
        started.clock.run_until(time)
        held[time] = sum(_held(station.forwarder) for station in started.stations[-3:])
    early = max(count for time, count in held.items() if time < 200)
    assert min(count for time, count in held.items() if time > 200) <= 1.1 * early
