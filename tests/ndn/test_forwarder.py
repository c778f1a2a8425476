"""The pipelines, against NFD's rules, and each trigger that vehicles add."""

import itertools

import pytest

from testbed import EVERYONE, Data, Interest, Message, NackReason, Strategy, UInt8
from testbed.ndn.faces import Frame
from testbed.ndn.messages import Control
from testbed.ndn.packets import Nack
from tests.harness import Bench, neighbour, wire

A, B, C = neighbour(1), neighbour(2), neighbour(3)
AIR = neighbour(-1)


class Count(Message):
    value: UInt8


class Spy(Strategy):
    messages = (Count,)
    wait = 0.0

    def start(self):
        self.calls = []

    def after_receive_interest(self, entry, sender):
        self.last = self.send_interest(entry, EVERYONE, self.wait)

    def after_receive_duplicate(self, entry, sender):
        self.calls.append(("duplicate", entry.is_pending, sender))

    def after_receive_unsolicited_data(self, data, sender):
        self.calls.append(("unsolicited", data.name, self.header(Count)))

    def before_expire_interest(self, entry):
        self.calls.append(("expired", self.now))

    def after_link_failure(self, neighbour, packet):
        self.calls.append(("failure", neighbour, packet.name))

    def after_receive_control(self, message, sender):
        self.calls.append(("control", message, sender))


def faces(bench):
    return [face for face, _ in bench.take()]


def test_an_interest_leaves_by_the_radio_it_came_in_on_and_data_retraces_it():
    bench = Bench(Spy)
    interest, data = Interest("/a", 1), Data("/a")
    bench.hear(interest, A)
    assert bench.take() == [(AIR, interest)]
    bench.hear(data, B, hops=2)
    assert bench.sent[0][1].hops == 3
    assert bench.take() == [(A, data)]
    assert len(bench.forwarder.pit) == 0


def test_aggregated_askers_each_get_the_data_unless_they_have_given_up():
    bench = Bench(Spy)
    bench.hear(Interest("/a", 1, lifetime=1), A)
    bench.hear(Interest("/a", 2, lifetime=3), B)
    bench.hear(Interest("/a", 3, lifetime=3), C)
    assert faces(bench) == [AIR]
    bench.clock.advance(2)
    bench.hear(Data("/a"), neighbour(9))
    assert faces(bench) == [B, C]


def test_suppression_starts_at_10_ms_doubles_and_stops_at_250():
    bench, forwarded = Bench(Spy), []
    for tick in range(2400):
        bench.hear(Interest("/a", tick), A)
        forwarded += [bench.clock.now] * len(bench.take())
        bench.clock.advance(2**-11)
    gaps = [1000 * (b - a) for a, b in itertools.pairwise(forwarded[:8])]
    assert gaps == pytest.approx([10, 20, 40, 80, 160, 250, 250], abs=0.5)


def test_the_selectors_make_separate_entries_but_one_asker_gets_one_data():
    bench = Bench(Spy)
    bench.hear(Interest("/a/1", 1), A)
    bench.hear(Interest("/a/1", 2, must_be_fresh=True), A)
    bench.hear(Interest("/a", 3, can_be_prefix=True), B)
    assert faces(bench) == [AIR] * 3
    bench.hear(Data("/a/1"), C)
    assert faces(bench) == [A, B]


def test_an_entry_lasts_as_long_as_its_longest_lifetime():
    bench = Bench(Spy)
    bench.hear(Interest("/a", 1), A)
    bench.clock.advance(3)
    bench.hear(Interest("/a", 2, lifetime=2), B)
    bench.clock.advance(10)
    assert bench.strategy.calls == [("expired", 5)]


def test_a_nonce_is_a_duplicate_until_six_seconds_after_its_entry_ends():
    bench = Bench(Spy, capacity=0)
    bench.hear(Interest("/a", 1), A)
    bench.hear(Interest("/a", 1), A)
    bench.clock.advance(1)
    bench.hear(Data("/a"), B)
    bench.take()
    bench.clock.advance(5.99)
    bench.hear(Interest("/a", 1), C)
    assert bench.strategy.calls == [("duplicate", True, A), ("duplicate", False, C)]
    assert bench.take() == []
    bench.clock.advance(0.02)
    bench.hear(Interest("/a", 1), C)
    bench.hear(Interest("/other", 1), C)
    assert faces(bench) == [AIR, AIR]


def test_the_store_answers_a_new_nonce_but_not_a_dead_one():
    bench = Bench(Spy)
    bench.hear(Interest("/a", 1), A)
    bench.hear(Data("/a"), B, hops=4)
    bench.take()
    bench.hear(Interest("/a", 1), C)
    assert bench.sent == []
    bench.hear(Interest("/a", 2), C)
    assert bench.sent[0][1].hops == 1
    assert faces(bench) == [C]


def test_unsolicited_data_reaches_the_strategy_and_not_the_store():
    bench = Bench(Spy)
    bench.hear(Data("/a"), A, headers=(Count(5),))
    assert bench.strategy.calls == [("unsolicited", "/a", Count(5))]
    assert (len(bench.forwarder.store), bench.sent) == (0, [])


def test_a_strategy_can_refuse_to_cache():
    class Forgetful(Spy):
        def should_cache(self, data, sender):
            return False

    bench = Bench(Forgetful)
    bench.hear(Interest("/a", 1), A)
    bench.hear(Data("/a"), B)
    assert len(bench.forwarder.store) == 0


@pytest.mark.parametrize(
    ("limit", "on_air", "to_producer"), [(0, [], 0), (1, [], 1), (2, [1, 1], 1)]
)
def test_hop_limit(limit, on_air, to_producer):
    bench = Bench(Spy)
    _, received = bench.application(serves="/here")
    bench.hear(Interest("/far", 1, hop_limit=limit), A)
    bench.hear(Interest("/here", 2, hop_limit=limit), A)
    assert [packet.hop_limit for _, packet in bench.take()] == on_air
    assert len(received) == to_producer


def test_localhost_stays_on_the_station_and_localhop_goes_one_hop():
    bench = Bench(Spy)
    _, at_producer = bench.application(serves="/localhost/p")
    face, at_consumer = bench.application()
    bench.hear(Interest("/localhost/p", 1), A)
    bench.hear(Interest("/localhop/x", 2), A)
    bench.forwarder.receive_from_application(face, Interest("/localhost/q", 3))
    bench.hear(Data("/localhost/q"), A)
    assert (at_producer, bench.take()) == ([], [])
    assert [packet.reason for packet in at_consumer] == [NackReason.NO_ROUTE]
    bench.forwarder.receive_from_application(face, Interest("/localhost/p", 4))
    bench.forwarder.receive_from_application(face, Interest("/localhop/y", 5))
    assert (len(at_producer), faces(bench)) == (1, [AIR])


def test_nothing_is_echoed_to_an_application():
    bench = Bench(Spy)
    face, received = bench.application(serves="/a")
    bench.forwarder.receive_from_application(face, Interest("/a/1", 1))
    bench.forwarder.receive_from_application(face, Data("/a/1"))
    assert (received, faces(bench)) == ([], [AIR])


def test_a_loop_is_nacked_on_a_wire_but_a_repeat_is_a_retransmission():
    bench = Bench(Spy, wires=2)
    bench.hear(Interest("/a", 1), wire(0), to=0)
    assert faces(bench) == [wire(1), AIR]
    bench.hear(Interest("/a", 1), wire(1), to=0)
    [(face, nack)] = bench.take()
    assert (face, nack.reason) == (wire(1), NackReason.DUPLICATE)
    bench.clock.advance(1)
    bench.hear(Interest("/a", 1), wire(0), to=0)
    assert faces(bench) == [wire(1), AIR]


def test_a_nack_travels_back_once_every_way_has_refused():
    bench = Bench(Spy, radios=0, wires=2)
    face, received = bench.application()
    interest = Interest("/a", 1)
    bench.forwarder.receive_from_application(face, interest)
    bench.hear(Nack(interest, 150), wire(0), to=0)
    bench.hear(Nack(Interest("/a", 999), 150), wire(1), to=0)
    assert received == []
    bench.hear(Nack(interest, 150), wire(1), to=0)
    assert [nack.reason for nack in received] == [150]


def test_no_nack_goes_on_the_air():
    class Refuser(Strategy):
        def after_receive_interest(self, entry, sender):
            self.send_nack(entry)

    bench = Bench(Refuser)
    bench.hear(Interest("/a", 1), A, to=0)
    assert bench.take() == []


def test_a_waiting_send_goes_on_time_unless_cancelled_or_answered():
    bench = Bench(Spy, wires=1, wait=0.5)
    for nonce, name in enumerate(("/sent", "/answered", "/cancelled")):
        bench.hear(Interest(name, nonce), A)
    assert faces(bench) == [wire(0)] * 3
    assert bench.strategy.cancel_interest(bench.strategy.pending("/cancelled"))
    assert not bench.strategy.last.cancel()
    bench.hear(Data("/answered"), B)
    bench.take()
    bench.clock.advance(0.499)
    assert bench.take() == []
    bench.clock.advance(0.002)
    assert [packet.name for _, packet in bench.take()] == ["/sent"]


def test_waiting_data_can_be_cancelled_by_name():
    class Deferring(Spy):
        def after_receive_data(self, entry, sender):
            self.send_data(entry, EVERYONE, wait=0.1)

    bench = Bench(Deferring, radios=2)
    for nonce, name in enumerate(("/kept", "/cancelled")):
        bench.hear(Interest(name, nonce), neighbour(1, radio=1))
        bench.hear(Data(name), B)
    bench.take()
    assert bench.strategy.cancel_data("/cancelled")
    bench.clock.advance(1)
    assert [(face, data.name) for face, data in bench.take()] == [(neighbour(-1, 1), "/kept")]
    assert bench.forwarder.outbox.waiting_data == {}


def test_a_failed_unicast_is_reported_once_however_many_fragments_it_had():
    bench = Bench(Spy)
    bench.strategy.push_data(Data("/big", 4000), to=A)
    assert len(bench.sent) == 3
    for _, frame, _ in bench.sent:
        bench.forwarder.give_up(frame)
    assert bench.strategy.calls == [("failure", A, "/big")]


def test_a_packet_that_lacks_a_fragment_never_arrives():
    sender, receiver = Bench(Spy), Bench(Spy)
    sender.strategy.push_data(Data("/big", 4000))
    for _, frame, _ in sender.sent[1:]:
        receiver.forwarder.receive(frame)
    assert receiver.strategy.calls == []
    receiver.forwarder.receive(sender.sent[0][1])
    assert receiver.strategy.calls == [("unsolicited", "/big", None)]


def test_periodic_control_packets_pause_off_the_road_and_stop_when_cancelled():
    bench = Bench(Spy)
    timer = bench.strategy.every(1, lambda: bench.strategy.send_control(Count(1)), jitter=0)
    bench.clock.advance(10)
    assert len(bench.take()) == 10
    bench.forwarder.outbox.links.is_up = False
    bench.clock.advance(10)
    bench.forwarder.outbox.links.is_up = True
    bench.clock.advance(2)
    timer.cancel()
    bench.clock.advance(10)
    assert len(bench.take()) == 2
    bench.forwarder.receive(Frame(Control(Count(4)), A, -1))
    assert bench.strategy.calls == [("control", Count(4), A)]


def test_an_undeclared_message_or_oracle_is_refused():
    class Secret(Message):
        value: int

    strategy = Bench(Spy).strategy
    with pytest.raises(ValueError, match="list Secret"):
        strategy.send_control(Secret(1))
    with pytest.raises(ValueError, match="uses_oracle"):
        strategy.oracle.position(1)


class Choosy(Strategy):
    """Listens to station 1 alone."""

    def should_accept_interest(self, interest, sender):
        return sender.address == 1

    def should_accept_data(self, entry, data, sender):
        return sender.address == 1

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry)


def test_a_discarded_interest_leaves_no_trace():
    bench = Bench(Choosy)
    _, offered = bench.application(serves="/a")
    bench.hear(Interest("/a/1", 7), neighbour(2))
    assert (offered, len(bench.forwarder.pit)) == ([], 0)
    bench.hear(Interest("/a/1", 7), neighbour(1))
    assert len(offered) == 1


def test_discarded_data_leaves_its_entry_waiting():
    bench = Bench(Choosy)
    face, received = bench.application()
    bench.forwarder.receive_from_application(face, Interest("/a/1", 7))
    bench.hear(Data("/a/1"), neighbour(2))
    assert (received, len(bench.forwarder.store)) == ([], 0)
    bench.hear(Data("/a/1"), neighbour(1))
    assert len(received) == 1


@pytest.mark.parametrize("seconds", [1, 9])
def test_a_strategy_can_move_an_entrys_expiry_either_way(seconds):
    bench = Bench(Spy)
    bench.hear(Interest("/a/1", 1, 4), A)
    bench.strategy.set_expiry(bench.strategy.pending("/a/1"), seconds)
    bench.clock.advance(20)
    assert bench.strategy.calls == [("expired", seconds)]


def test_a_refreshed_nonce_is_sent_and_its_echo_is_a_duplicate():
    bench = Bench(Spy)
    bench.hear(Interest("/a/1", 1), A)
    entry = bench.strategy.pending("/a/1")
    bench.strategy.refresh_nonce(entry)
    bench.strategy.send_interest(entry)
    (_, first), (_, second) = bench.take()
    assert first.nonce != second.nonce
    bench.hear(second, B)
    assert bench.strategy.calls == [("duplicate", True, B)]
