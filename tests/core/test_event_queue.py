"""The simulator's clock against a sorted list."""

from hypothesis import given
from hypothesis import strategies as st

from testbed import Interest, Strategy
from tests.harness import Bench, neighbour

DELAYS = st.sampled_from([0.001, 0.002, 0.05, 0.1, 0.5, 4.0])


@given(st.lists(st.tuples(st.sampled_from([0, 0, 0.001, 0.1]), DELAYS, st.booleans()), max_size=40))
def test_timers_and_timeouts_run_by_time_and_then_as_they_were_set(steps):
    class Noting(Strategy):
        def after_receive_interest(self, entry, sender):
            pass

        def before_expire_interest(self, entry):
            ran.append(entry.interest.nonce)

    ran, due, bench = [], [], Bench(Noting)
    for pause, delay, is_timeout in steps * 15:  # so that each part of the queue has to grow
        bench.clock.advance(pause)
        number = len(due)
        due.append((bench.clock.now + delay, number))
        if is_timeout:
            bench.hear(Interest(f"/{number}", number, delay), neighbour(1))
        else:
            bench.strategy.call_later(delay, ran.append, number)
    bench.clock.advance(5)
    assert ran == [number for _, number in sorted(due)]
