from strategies.flooding import Flooding
from testbed import Data, Interest
from tests.harness import Bench, frames, neighbour, run


def test_every_station_but_the_ends_relays_each_packet_once():
    finished = run("grid", "flooding", {"rows": 3, "columns": 4, "app.rate": 2})
    assert finished.metrics["data_received"] == 10
    for kind, silent in (("interest", "rsu"), ("data", "car0-0")):
        sent = frames(finished, kind)
        assert set(sent["receiver"]) == {"*"}
        assert silent not in set(sent["sender"])
        assert not sent.duplicated(["sender", "name"]).any()
    assert finished.metrics["frames_data"] == 10 * 11


def test_waits_are_uniform_up_to_the_setting():
    finished = run("line", "flooding", {"nodes": 3, "app.rate": 100, "strategy.max_wait": 0.004})
    instant = run("line", "flooding", {"nodes": 3, "strategy.max_wait": 0})
    waited = finished.table("requests")["latency_ms"] - instant.metrics["latency_ms"]
    # Two draws from U(0, 4 ms): mean 4, standard error 1.63 / sqrt(500).
    assert abs(waited.mean() - 4) < 0.25
    assert waited.between(0, 8.05).all()


def test_data_that_overtakes_the_interest_is_ignored_as_in_the_ns3_flood():
    bench = Bench(Flooding)
    bench.hear(Interest("/video/1", 1), neighbour(1))
    bench.hear(Data("/video/1"), neighbour(2))
    bench.clock.advance(0.02)
    assert [type(packet) for _, packet in bench.take()] == [Interest]
    bench.hear(Data("/video/1"), neighbour(3))
    bench.clock.advance(0.02)
    assert [type(packet) for _, packet in bench.take()] == [Data]


def test_early_data_can_be_relayed_in_the_interests_place():
    bench = Bench(Flooding, relay_early_data=True)
    bench.hear(Interest("/video/1", 1), neighbour(1))
    bench.hear(Data("/video/1"), neighbour(2))
    bench.clock.advance(0.02)
    assert [type(packet) for _, packet in bench.take()] == [Data]
