"""The public bench, used as its page says."""

import pytest

from testbed import Application, Data, Interest, Strategy
from testbed.testing import Bench, neighbour, wire


class Relay(Strategy):
    wait: float = 0.0

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, neighbour(2), self.wait)

    def after_link_failure(self, neighbour, packet):
        self.measure("failed", neighbour.address)

    def after_overhear(self, packet, sender, to):
        self.measure("overheard", to)

    def after_run_end(self):
        self.measure("x", self.position[0])


def test_frames_go_in_and_out_by_the_clock():
    bench = Bench(Relay, {"strategy.wait": 0.5}, wires=1)
    bench.hear(Interest("/a/1", 1), wire(0))
    bench.advance(0.4)
    assert bench.take() == []
    bench.advance(0.2)
    [sent] = bench.take()
    assert (sent.time, sent.to, sent.is_broadcast) == (0.5, neighbour(2), False)
    bench.fail(sent)
    bench.hear(Data("/a/1", 5), neighbour(2), to=9)
    bench.hear(data := Data("/a/1", payload=b"x" * 4000), neighbour(2), to=0)
    [answer] = bench.take()
    assert (answer.to, answer.packet, answer.size > 4000) == (wire(0), data, True)
    bench.move((10, 0), (5, 0))
    bench.advance(2)
    bench.end()
    assert [row[1:] for row in bench.measures] == [
        ("failed", 2),
        ("overheard", 9),
        ("x", pytest.approx(20)),
    ]


def test_an_application_runs_on_it():
    class Asking(Application):
        def start(self):
            self.fetch("/a/1")

        def on_data(self, data):
            self.got = data.content

    bench = Bench(setup=lambda station: station.install(Asking))
    assert [sent.packet.name for sent in bench.take()] == ["/a/1"]
    bench.hear(Data("/a/1", payload=b"hello"), neighbour(1))
    assert bench.applications[0].got == b"hello"
