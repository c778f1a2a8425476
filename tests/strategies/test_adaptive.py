"""adaptive against closed forms, and each mechanism against the strategy without it."""

import pytest

from strategies._names import depth_of, first_components, longest_prefix
from testbed import Scenario
from tests.harness import frames, run, standing, trace

DCF = {"radio.medium": "dcf"}


def both(mechanism, topology, settings=None):
    """With the mechanism, and without."""
    return [
        run(topology, "adaptive", {**(settings or {}), f"strategy.{mechanism}": on})
        for on in (True, False)
    ]


def broadcasts(finished, since=0.0):
    sent = frames(finished, "interest")
    return sent[(sent["receiver"] == "*") & (sent["time"] >= since)]


def road(producer_at, asks=None, **cars):
    """Cars by their samples, or by where they stand. `asks` has each consumer's start."""

    def build():
        samples = {id: own if isinstance(own, list) else [(0, *own)] for id, own in cars.items()}
        scenario = Scenario(trace(**samples))
        scenario.add_rsu("rsu", at=producer_at).serve("/video")
        for id, start in (asks or {"consumer": 0}).items():
            scenario.station(id).request(f"/video/{id}", start=start)
        return scenario

    return build


@pytest.mark.parametrize("hops", [2, 5])
def test_a_line_costs_its_shortest_path_and_one_question_to_the_neighbours(hops):
    metrics = run("line", "adaptive", {"nodes": hops + 1, "app.rate": 2}).metrics
    assert metrics["isr"] == 1
    assert (metrics["frames_interest"], metrics["frames_data"]) == (10 * hops + 1, 10 * hops)
    assert metrics["frames_control"] == 0


def test_it_keeps_to_one_radio():
    assert set(frames(run("grid", "adaptive", {"radio.count": 3}))["link"]) == {0}


def test_a_newcomer_that_overheard_the_data_needs_no_search():
    build = road((400, 0), {"first": 0, "second": 2}, first=(0, 0), second=(0, 50), relay=(200, 0))
    hearing, deaf = both("overhear", build)
    assert len(broadcasts(hearing, since=2)) == 0
    assert len(broadcasts(deaf, since=2)) == 1


def test_a_neighbour_with_a_route_spares_the_flood():
    bystanders = {"west": (-400, 0), "farther": (-600, 0)}
    cars = {"first": (0, 0), "second": (-200, 0), "relay": (200, 0), **bystanders}
    asking, flooding = both("ask_neighbours", road((400, 0), {"first": 0, "second": 2}, **cars))
    assert list(broadcasts(asking, since=2)["sender"]) == ["second"]
    assert set(broadcasts(flooding, since=2)["sender"]) == {"second", *bystanders}


# The relay drives out of the consumer's range at 2.5 s. The spare comes too late for the search.
LEAVING = {"consumer": (0, 0), "relay": [(0, 200, 0), (10, 400, 0)], "spare": [(1, 200, 100)]}


def test_it_sends_nothing_to_a_relay_that_has_driven_out_of_range():
    predicting, blind = both(
        "predict", road((400, 0), **LEAVING), {"strategy.shortcuts": False, "app.rate": 3}
    )
    assert predicting.metrics["isr"] == blind.metrics["isr"] == 1
    assert set(frames(predicting)["outcome"]) == {"sent"}
    assert "out_of_range" in set(frames(blind)["outcome"])


def test_a_relay_mends_the_route_before_the_consumer_notices():
    cars = {"consumer": (0, 0), "near": (200, 0), "spare": [(1, 400, 100)]}
    build = road((600, 0), gone=[(0, 400, 0), (2.05, 400, 0), None], **cars)
    mending, waiting = both("repair", build)
    late = [each.table("requests").query("first_sent > 2") for each in (mending, waiting)]
    assert set(broadcasts(mending, since=2)["sender"]) == {"near"}
    assert late[0]["satisfied"].all()
    assert late[0]["latency_ms"].max() < 100 < late[1]["latency_ms"].max()


def test_a_crowd_relays_a_search_a_few_times_and_not_once_each():
    crowd = {f"car{n}": (150 + 5 * n, 0) for n in range(15)}
    build = standing({"consumer": (0, 0), **crowd, "far": (395, 0), "producer": (640, 0)})
    quiet, loud = both("suppress", build, {"duration": 1, "app.rate": 1})
    assert quiet.metrics["isr"] == loud.metrics["isr"] == 1
    assert len(broadcasts(quiet)) <= 5
    assert len(broadcasts(loud)) >= 12


def test_an_interest_outlasts_a_gap_that_is_shorter_than_its_lifetime():
    build = road((400, 0), consumer=(0, 0), relay=[(3, 200, 0)])
    keeping, dropping = both("persist", build, {"app.lifetime": 4, "app.rate": 2})
    assert keeping.metrics["isr"] == 1
    assert keeping.metrics["interests_sent"] == 10
    assert dropping.metrics["isr"] < 0.7


def test_a_backlog_does_not_overflow_the_queue():
    build = road((400, 0), consumer=(0, 0), relay=[(2, 200, 0)])
    settings = DCF | {"app.lifetime": 4, "app.rate": 30, "duration": 3, "radio.queue_limit": 10}
    paced, rushed = (frames(each)["outcome"] for each in both("pace", build, settings))
    assert "queue_drop" not in set(paced)
    assert "queue_drop" in set(rushed)


def test_a_producer_that_comes_into_reach_of_a_detour_takes_it_over():
    def build():
        scenario = road((600, 0), consumer=(0, 0), one=(200, 0), two=(400, 0))()
        scenario.switch_off(scenario.add_rsu("near", at=(-200, 0)).serve("/video"), 0, until=2)
        return scenario

    offering, silent = both("shortcuts", build)
    assert offering.table("requests")["hops"].iloc[-1] == 1
    assert offering.metrics["frames_control"] == 1
    assert silent.table("requests")["hops"].iloc[-1] == 3


def test_overheard_data_answers_a_later_request_without_a_frame():
    def build():
        scenario = standing({"consumer": (0, 0), "late": (0, 50), "producer": (200, 0)})()
        scenario.station("late").request("/video", start=2)
        return scenario

    keeping, forgetting = both("cache_overheard", build)
    assert "late" not in set(frames(keeping)["sender"])
    assert (frames(forgetting)["sender"] == "late").sum() == 30


def test_searching_in_vain_slows_down_to_three_intervals():
    finished = run(
        road((900, 0), consumer=(0, 0), other=(200, 0)),
        "adaptive",
        {"duration": 40, "app.lifetime": 4},
    )
    own = broadcasts(finished).query("sender == 'consumer'")["time"]
    assert own[own < 4].diff().max() <= 0.55
    assert own[own.between(20, 40)].diff().dropna().between(1.3, 1.65).all()


def test_it_keeps_up_over_a_slow_wire():
    def build():
        scenario = Scenario()
        scenario.add_car("consumer", at=(0, 0)).request("/video")
        server = scenario.add_server("server").serve("/video")
        scenario.wire(scenario.add_rsu("rsu", at=(200, 0)), server, delay=0.2)
        return scenario

    finished = run(build, "adaptive", {"duration": 10, "app.rate": 50, "app.lifetime": 4})
    assert finished.metrics["isr"] == 1
    assert finished.table("requests")["latency_ms"].iloc[-50:].max() < 420
    assert len(frames(finished)) < 1.1 * 2 * 500


def test_it_crosses_a_fading_line_where_a_flood_seldom_does():
    settings = DCF | {"nodes": 6, "radio.channel": "nakagami", "app.lifetime": 4, "app.rate": 5}
    assert run("line", "adaptive", settings).metrics["isr"] > 0.9
    assert run("line", "flooding", settings).metrics["isr"] < 0.3


@pytest.mark.parametrize("prefix", ["/", "/a", "/a/b%2Fc"])
def test_a_prefix_travels_as_its_depth(prefix):
    name = "/a/b%2Fc/7"
    assert first_components(name, depth_of(prefix)) == prefix
    assert longest_prefix(name, ["/a/b", prefix, "/"]) == prefix
