"""What a station makes of applications' bytes and of frames. None of this needs root."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ndn import encoding
from ndn.app_support import nfd_mgmt
from ndn.security import DigestSha256Signer

from testbed import Message, Scenario, Strategy
from testbed.backends import ethernet
from testbed.backends.emulation.application_face import MALFORMED, ApplicationFace
from testbed.backends.emulation.loop import WallClock
from testbed.backends.emulation.reception import Decoder
from testbed.engine.records import Journal
from testbed.engine.trace_world import TraceWorld
from testbed.ndn.faces import BROADCAST, RADIO, Face, Frame
from testbed.ndn.framing import Framing, LpPacket
from testbed.ndn.messages import Control, MessageTypes
from testbed.ndn.packets import Data, Interest, Nack
from testbed.ndn.tlv import MalformedError, write_element
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from testbed.station.oracle import Directory
from testbed.station.station import Environment, Station


class Note(Message):
    text: str
    places: tuple[int, ...]


class Refusing(Strategy):
    messages = (Note,)

    def after_receive_interest(self, entry, sender):
        if entry.name == "/refused":
            self.send_nack(entry)


def two_cars():
    scenario = Scenario()
    scenario.add_car("one", at=(0, 0))
    scenario.add_car("two", at=(100, 0))
    return scenario


PLAN = make_plan(check_request(two_cars, Refusing, {}))


class Desk:
    """A station with two applications, and a clock that is turned by hand."""

    def __init__(self):
        self.clock, self.journal, self.counts = WallClock(float), Journal(), Counter()
        world, self.chunks = TraceWorld(PLAN.trace), []
        environment = Environment(PLAN, world, self.clock, self.journal, Directory(PLAN, world))
        station = Station(environment, 0, PLAN.stations[0], print, print)
        self.to_consumer, self.to_producer = [], []
        self.consumer = ApplicationFace(station.forwarder, self.to_consumer.append, self.counts)
        self.producer = ApplicationFace(station.forwarder, self.to_producer.append, self.counts)

    def command(self, verb, **parameters):
        name = nfd_mgmt.make_command("rib", verb, **parameters)
        self.producer.feed(interest(name))
        replied, _, content, _ = encoding.parse_data(self.to_producer.pop())
        assert encoding.Name.to_str(replied) == encoding.Name.to_str(name)
        return nfd_mgmt.parse_response(content)

    def requests_and_attempts(self):
        return list(
            zip(self.noted("interests", "request"), self.noted("interests", "attempt"), strict=True)
        )

    def noted(self, table, column):
        self.chunks.append(self.journal.take())
        return [row[column] for chunk in self.chunks for row in chunk.rows(table)]


def interest(name, **parameters):
    return bytes(encoding.make_interest(name, encoding.InterestParam(**parameters)))


def data(name):
    return bytes(encoding.make_data(name, encoding.MetaInfo(), b"content", DigestSha256Signer()))


def with_token(packet, token):
    return write_element(100, write_element(98, token) + write_element(80, packet))


def test_registration_steers_interests_and_is_not_counted():
    desk = Desk()
    reply = desk.command("register", name="/a", cost=5)
    assert (reply["status_code"], reply["cost"], reply["flags"], reply["origin"]) == (200, 5, 1, 0)
    assert encoding.Name.to_str(reply["name"]) == "/a"
    assert not desk.journal.interests
    desk.consumer.feed(interest("/a/1", nonce=1))
    assert desk.to_producer == [interest("/a/1", nonce=1)]
    assert desk.command("unregister", name="/a")["status_code"] == 200
    desk.consumer.feed(interest("/a/2"))
    assert len(desk.to_producer) == 1


def test_commands_that_cannot_be_carried_out_get_nfds_codes():
    desk = Desk()
    assert desk.command("register", cost=1)["status_code"] == 400
    assert desk.command("register", name="/a", face_id=9999)["status_code"] == 410
    assert desk.command("announce", name="/a")["status_code"] == 501


def test_a_repeat_is_a_retransmission_until_data_comes():
    desk = Desk()
    desk.command("register", name="/a")
    desk.consumer.feed(interest("/a", can_be_prefix=True, lifetime=100))
    desk.clock.advance(1)
    desk.consumer.feed(interest("/a", can_be_prefix=True, lifetime=100))
    desk.producer.feed(data("/a/v=1/seg=0"))
    assert desk.to_consumer == [data("/a/v=1/seg=0")]
    desk.consumer.feed(interest("/a", can_be_prefix=True))
    assert desk.requests_and_attempts() == [(0, 0), (0, 1), (1, 0)]
    assert desk.noted("deliveries", "request") == [0, 1]


def test_data_does_not_satisfy_a_request_that_has_expired():
    desk = Desk()
    desk.command("register", name="/a")
    desk.consumer.feed(interest("/a", can_be_prefix=True, lifetime=100))
    desk.clock.advance(1)
    desk.consumer.feed(interest("/a/1"))
    desk.producer.feed(data("/a/1"))
    assert desk.noted("deliveries", "request") == [1]


def test_a_nonce_that_returns_with_other_flags_is_a_duplicate():
    desk = Desk()
    desk.consumer.feed(interest("/a", nonce=1, can_be_prefix=True) + interest("/a", nonce=1))
    desk.clock.advance(10)
    assert encoding.parse_lp_packet_v2(desk.to_consumer[0]).nack.nack_reason == 100


def test_tokens_come_back_on_data_and_nacks():
    desk = Desk()
    desk.command("register", name="/a")
    desk.consumer.feed(with_token(interest("/a", can_be_prefix=True), b"one"))
    desk.consumer.feed(with_token(interest("/a/1"), b"two") + b"\x64\0")
    desk.producer.feed(data("/a/1"))
    assert sorted(desk.to_consumer) == [with_token(data("/a/1"), t) for t in (b"one", b"two")]
    desk.consumer.feed(with_token(interest("/refused"), b"three"))
    nack = encoding.parse_lp_packet_v2(desk.to_consumer[-1])
    assert (bytes(nack.pit_token), nack.nack.nack_reason) == (b"three", 150)
    assert not desk.counts[MALFORMED]


@given(st.lists(st.integers(1, 12_000), max_size=12))
def test_a_stream_reads_the_same_however_it_is_cut(sizes):
    stream = interest("/1") + write_element(6, bytes(20_000)) + b"\x09\1x" + interest("/2")
    desk = Desk()
    for size in [*sizes, len(stream)]:
        assert desk.consumer.feed(stream[:size])
        stream = stream[size:]
    assert (desk.noted("interests", "name"), desk.counts[MALFORMED]) == (["/1", "/2"], 2)


def test_a_length_that_is_noise_closes_the_connection():
    assert not Desk().consumer.feed(b"\x05" + b"\xff" * 9)


@st.composite
def damaged(draw, samples):
    raw = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(0, 3))):
        place = draw(st.integers(0, len(raw)))
        new = draw(st.binary(max_size=2))
        raw[place : place + draw(st.sampled_from([len(new), len(new), 0, 1, 500]))] = new
    return bytes(raw)


APPLICATION_PACKETS = [
    interest("/a/1", nonce=1, hop_limit=2, can_be_prefix=True, must_be_fresh=True),
    interest("/a/sha256digest=" + "00" * 32, nonce=2),
    with_token(interest("/a/1"), b"token"),
    interest("/localhost/nfd/rib/register/%68%08%07%03%08%01a%6A%01%05", nonce=3),
    data("/a/1"),
    bytes(encoding.make_network_nack(interest("/a/1", nonce=1), 150)),
]


@settings(max_examples=150)
@given(st.lists(damaged(APPLICATION_PACKETS), max_size=4))
def test_no_bytes_from_an_application_stop_the_station(packets):
    desk = Desk()
    desk.command("register", name="/a")
    for packet in packets:
        desk.consumer.feed(packet)
        desk.producer.feed(packet)
    desk.consumer.close()
    desk.clock.advance(10)
    fresh = ApplicationFace(desk.producer._forwarder, (replies := []).append, desk.counts)
    fresh.feed(interest("/refused"))
    assert encoding.parse_lp_packet_v2(replies[0]).nack


def on_the_air(packet, headers=()):
    frame = Frame(packet, Face(RADIO, 0, 1), BROADCAST, headers, 2)
    return ethernet.header(1, RADIO, 0, BROADCAST) + Framing(MessageTypes((Note,)), int).encode(
        frame
    )


FRAMES = [
    on_the_air(Interest("/a/1", 5, hop_limit=3), (Note("é", (1, 2)),)),
    on_the_air(Data("/a/1", 10, 1.0)),
    on_the_air(Control(Note("", ()))),
    on_the_air(Nack(Interest("/a", 1), 150)),
    ethernet.header(1, RADIO, 0, 0) + LpPacket(b"ab", {81: bytes(8), 83: b"\2"}).encode(),
]


@settings(max_examples=300)
@given(damaged(FRAMES))
def test_a_frame_is_refused_or_can_be_sent_on(raw):
    try:
        frame = Decoder(PLAN, 0).decode(raw, RADIO, 0, 0.0)
    except MalformedError:
        return
    if frame is not None:
        again = on_the_air(frame.packet, frame.headers)
        assert Decoder(PLAN, 0).decode(again, RADIO, 0, 0.0).packet.name == (frame.packet.name)


@pytest.mark.parametrize("first_byte", [b"\2", b"\3"])
def test_padding_and_an_overheard_frames_group_bit_change_nothing(first_byte):
    raw = first_byte + ethernet.header(1, RADIO, 0, 0)[1:] + interest("/a", nonce=1) + bytes(30)
    frame = Decoder(PLAN, 0).decode(raw, RADIO, 0, 0.0)
    assert (frame.sender, frame.to, frame.packet.name) == (Face(RADIO, 0, 1), 0, "/a")
