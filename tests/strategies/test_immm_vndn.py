import pytest

from strategies.immm_vndn import ImmmVndn, choose
from testbed import Data, Interest, NextHop, Scenario
from testbed.ndn.faces import Frame
from tests.harness import Bench, frames, neighbour, run, standing, trace

DIAMOND = {"consumer": (0, 0), "upper": (180, 130), "lower": (180, -130), "producer": (360, 0)}


@pytest.mark.parametrize("rule", ["latency", "combined"])
def test_table_1_of_the_paper(rule):
    table = [NextHop(neighbour(2), latency=0.100), NextHop(neighbour(5), latency=0.050)]
    assert choose(table, rule).face.address == 5
    assert choose(table[::-1], rule).face.address == 5


def test_the_three_rules_differ_as_described():
    fast_but_used = NextHop(neighbour(1), uses=1, latency=0.01)
    middling = NextHop(neighbour(2), latency=0.02)
    slow_and_newest = NextHop(neighbour(3), latency=0.03)
    hops = [fast_but_used, middling, slow_and_newest]
    assert choose(hops, "counter") is slow_and_newest
    assert choose(hops, "latency") is fast_but_used
    assert choose(hops, "combined") is middling


def test_the_source_answers_each_neighbour_so_both_paths_share_the_load():
    finished = run(standing(DIAMOND), "immm-vndn", {"duration": 4.1})
    first_data = frames(finished, "data").query("name == '/video/0' and sender == 'producer'")
    assert sorted(first_data["receiver"]) == ["lower", "upper"]
    asked = frames(finished, "interest").query("sender == 'consumer'")["receiver"].value_counts()
    assert asked.to_dict() == {"*": 1, "upper": 20, "lower": 20}


def test_the_latency_rule_keeps_to_one_path():
    finished = run(standing(DIAMOND), "immm-vndn", {"strategy.rule": "latency"})
    asked = frames(finished, "interest").query("sender == 'consumer'")["receiver"]
    assert asked.iloc[1:].nunique() == 1


def test_the_requester_floods_every_ten_seconds_and_unicasts_between():
    finished = run(standing(DIAMOND, start=0), "immm-vndn", {"duration": 35, "app.rate": 4})
    own = frames(finished, "interest").query("sender == 'consumer'")
    assert own.query("receiver == '*'")["time"].tolist() == pytest.approx([0, 10, 20, 30])
    assert "*" not in set(frames(finished, "data")["receiver"])


def _relay_is_replaced():
    scenario = Scenario(trace(old=[(0, 200, 0), (3.1, 200, 0), None], new=[(3, 200, 50)]))
    scenario.add_car("consumer", at=(0, 0)).request("/video", start=0, rate=4)
    scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
    return scenario


@pytest.mark.parametrize(("repairs", "last_lost"), [(False, 9.75), (True, 3.25)])
def test_a_broken_path_lasts_until_the_next_flood(repairs, last_lost):
    settings = {"duration": 15, "strategy.drop_failed_hops": repairs}
    lost = run(_relay_is_replaced, "immm-vndn", settings).table("requests").query("not satisfied")
    assert (lost["first_sent"].min(), lost["first_sent"].max()) == pytest.approx((3.25, last_lost))


def test_a_flood_clears_a_relays_next_hops():
    bench = Bench(ImmmVndn)
    bench.strategy.fib.add("/video", neighbour(7))
    bench.hear(Interest("/video/1", 1), neighbour(1), to=0)
    assert [face for face, _ in bench.take()] == [neighbour(7)]
    bench.hear(Interest("/video/2", 2), neighbour(1))
    assert bench.strategy.fib.lookup("/video/3") == []


def test_floods_use_every_radio_and_a_next_hop_keeps_to_its_own():
    bench = Bench(ImmmVndn, radios=3, max_wait=0.0)
    bench.hear(Interest("/video/1", 1), neighbour(1, radio=1))
    assert [face for face, _ in bench.take()] == [neighbour(-1, radio) for radio in range(3)]
    bench.clock.advance(0.05)
    bench.hear(Data("/video/1"), neighbour(7, radio=2), to=0)
    assert [face for face, _ in bench.take()] == [neighbour(1, radio=1)]
    [hop] = bench.strategy.fib.lookup("/video/2")
    assert (hop.face, hop.latency) == (neighbour(7, radio=2), pytest.approx(0.05))


@pytest.mark.parametrize("learns", [False, True])
def test_data_for_another_station_teaches_only_by_algorithm_1(learns):
    bench = Bench(ImmmVndn, max_wait=0.0, learn_overheard=learns)
    bench.hear(Interest("/video/1", 1), neighbour(1))
    bench.take()
    bench.forwarder.overhear(Frame(Data("/video/1"), neighbour(7), to=9))
    assert bool(bench.strategy.fib.lookup("/video/2")) == learns
    assert bench.take() == []


@pytest.mark.parametrize(("everyone", "answered"), [(False, [1]), (True, [1, 2])])
def test_whom_a_relay_answers(everyone, answered):
    bench = Bench(ImmmVndn, relays_answer_all=everyone)
    for sender in (1, 2):
        bench.hear(Interest("/video/1", 1), neighbour(sender))
    bench.clock.advance(0.02)
    bench.take()
    bench.hear(Data("/video/1"), neighbour(7), to=0)
    assert [face.address for face, _ in bench.take()] == answered


def test_an_interest_never_returns_to_its_sender_on_another_radio():
    bench = Bench(ImmmVndn, radios=2)
    bench.strategy.fib.add("/video", neighbour(7)).uses = 5
    bench.strategy.fib.add("/video", neighbour(1, radio=1))
    bench.hear(Interest("/video/1", 1), neighbour(1), to=0)
    assert [face for face, _ in bench.take()] == [neighbour(7)]


def test_figures_1_to_3_of_the_paper():
    """A floods; G's Data returns by D and B and by F and E; A then unicasts along each."""
    places = {"A": (0, 0), "B": (150, 140), "D": (350, 140), "G": (500, 0)}
    places |= {"E": (150, -140), "F": (350, -140)}
    finished = run(standing(places, ["A"], ["G"], start=0), "immm-vndn", {"duration": 0.25})

    def hops(kind, *chunks):
        sent = frames(finished, kind)
        sent = sent[sent["name"].isin([f"/video/{chunk}" for chunk in chunks])]
        return sorted(sent["sender"] + sent["receiver"])

    assert hops("interest", 0) == ["A*", "B*", "D*", "E*", "F*"]
    assert hops("data", 0) == hops("data", 1, 2) == ["BA", "DB", "EA", "FE", "GD", "GF"]
    assert hops("interest", 1, 2) == ["AB", "AE", "BD", "DG", "EF", "FG"]
