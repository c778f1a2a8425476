from strategies.best_route import BestRoute
from testbed import Data, Interest, NackReason
from tests.harness import Bench, neighbour, wire


def faces(bench):
    return [face for face, _ in bench.take()]


def test_a_new_interest_takes_the_first_radio_and_its_data_the_one_that_asked():
    bench = Bench(BestRoute, radios=3, max_wait=0.0)
    bench.hear(Interest("/video/1", 1), neighbour(1, radio=2))
    bench.hear(Data("/video/1"), neighbour(2))
    assert faces(bench) == [neighbour(-1, radio=0), neighbour(-1, radio=2)]


def test_retransmissions_take_unused_faces_by_cost_then_the_earliest_used():
    bench = Bench(BestRoute, wires=3)
    for number, cost in enumerate((20, 10, 30)):
        bench.strategy.fib.add("/video", wire(number)).cost = cost
    for nonce in range(5):
        bench.hear(Interest("/video/1", nonce), neighbour(1))
        bench.clock.advance(0.3)
    assert faces(bench) == [wire(number) for number in (1, 0, 2, 1, 0)]


def test_a_hasty_retransmission_is_suppressed():
    bench = Bench(BestRoute, radios=2, max_wait=0.0)
    for nonce in range(3):
        bench.hear(Interest("/video/1", nonce), neighbour(1))
        bench.clock.advance(0.006)
    assert faces(bench) == [neighbour(-1, radio=0), neighbour(-1, radio=1)]


def test_a_wire_with_no_other_route_is_refused():
    bench = Bench(BestRoute, radios=0, wires=1)
    bench.hear(Interest("/video/1", 1), wire(0), to=0)
    [(face, nack)] = bench.take()
    assert (face, nack.reason) == (wire(0), NackReason.NO_ROUTE)


def test_a_relay_waits_for_a_radio():
    bench = Bench(BestRoute)
    bench.hear(Interest("/video/1", 1), neighbour(1))
    assert faces(bench) == []
    bench.clock.advance(0.01)
    assert faces(bench) == [neighbour(-1)]
