"""Sizes and bytes, against python-ndn and the NDN and NDNLPv2 specifications."""

import contextlib
import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ndn import encoding
from ndn.encoding.ndnlp_v2 import LpPacketValue
from ndn.security import DigestSha256Signer

from strategies.flooding import Flooding
from testbed import Address, Float32, Message, UInt8, UInt16
from testbed.ndn import names, tlv, wire
from testbed.ndn.faces import Part
from testbed.ndn.framing import Framing
from testbed.ndn.link import MTU, Reassembler
from testbed.ndn.messages import Control, MessageTypes
from testbed.ndn.packets import Data, Interest, Nack
from testbed.ndn.tlv import MalformedError
from tests.harness import Bench, neighbour
from tests.harness import wire as wire_face


class Spot(Message):
    x: Float32
    y: Float32


class Note(Message):
    hops: UInt8
    sender: Address
    label: str
    spot: Spot | None = None
    table: tuple[tuple[UInt16, float], ...] = ()


MESSAGES = (Spot, Note)

components = st.tuples(st.sampled_from([8, 8, 8, 32, 50, 300]), st.binary(max_size=140))
plain_names = st.from_regex(r"(/[a-z0-9._~-]{1,100}){1,4}", fullmatch=True)
any_names = plain_names | st.lists(components, min_size=1, max_size=4).map(names.from_components)
interests = st.builds(
    Interest,
    any_names,
    st.integers(0, 2**32 - 1),
    st.sampled_from([0.001, 0.255, 0.256, 4, 65.535, 65.536, 3600]),
    st.booleans(),
    st.booleans(),
    st.none() | st.integers(0, 255),
)
sizes = st.integers(0, 7500) | st.integers(150, 260) | st.integers(1380, 1460)
datas = st.builds(Data, any_names, sizes, st.sampled_from([0, 0.1, 1, 100]))
floats = st.floats(-1e6, 1e6)
spots = st.builds(Spot, floats, floats)
notes = st.builds(
    Note,
    st.integers(0, 255),
    st.integers(-1, 20_000),
    st.text(max_size=20),
    st.none() | spots,
    st.lists(st.tuples(st.integers(0, 65535), floats), max_size=40).map(tuple),
)


def framing():
    return Framing(MessageTypes(MESSAGES), lambda: 0xABCD)


def on_the_link(packet, headers=(), hops=0, face=None):
    bench = Bench(Flooding, wires=1)
    bench.forwarder.outbox.links.send(face or neighbour(1), packet, headers, hops)
    return [(framing().encode(frame), size) for _, frame, size in bench.sent]


def test_an_interest_is_the_bytes_that_the_specification_gives():
    expected = "0512 0706 080161 080162 0a04 01020304 0c02 0fa0"
    assert wire.encode_interest(Interest("/a/b", 0x01020304)) == bytes.fromhex(expected)


@given(st.lists(components, max_size=4))
def test_names_spell_the_components_that_python_ndn_encodes(parts):
    name = names.from_components(parts)
    theirs = encoding.Name.to_bytes([encoding.Component.from_bytes(v, kind) for kind, v in parts])
    assert names.encode(name) == theirs
    assert names.encoded_size(name) == len(theirs)
    assert names.decode(tlv.read_element(theirs)[1]) == name == names.canonical(name)


@pytest.mark.parametrize("written", ["video/", "/vidéo/a b", "/a/seg=300/v=7", "/%41/32=x"])
def test_names_as_people_write_them(written):
    assert names.encode(names.canonical(written)) == encoding.Name.to_bytes(written)


def test_a_prefix_ends_at_a_component():
    assert names.is_prefix("/video", "/video/1")
    assert not names.is_prefix("/video", "/videos/1")


@given(interests)
def test_an_interests_size_is_its_encoded_size(interest):
    raw = wire.encode_interest(interest)
    assert interest.size == len(raw)
    back = wire.decode_interest(raw, lambda: 0)
    assert repr(back) == repr(interest)


@given(datas)
def test_a_datas_size_is_its_encoded_size(data):
    raw = wire.encode_data(data)
    assert data.size == len(raw)
    assert repr(wire.decode_data(raw)[0]) == repr(data)


@given(
    interests | datas,
    st.tuples(spots, notes) | st.just(()),
    st.sampled_from([0, 1, 300]),
    st.randoms(),
)
def test_frames_cost_their_encoded_size_and_reassemble_in_any_order(packet, headers, hops, random):
    sent = on_the_link(packet, headers, hops)
    assert all(len(raw) == size <= MTU for raw, size in sent)
    random.shuffle(sent)
    receiver = framing()
    *early, whole = (receiver.decode(raw.ljust(46, b"\0"), neighbour(0), 1, 0) for raw, _ in sent)
    assert early == [None] * len(early)
    assert (repr(whole.packet), whole.headers, whole.hops) == (repr(packet), headers, hops)


def test_python_ndn_reads_our_fragments_and_skips_our_headers():
    data = Data("/video/1", 4000)
    sent = on_the_link(data, (Spot(1, 2),), 3)
    parsed = [LpPacketValue.parse(tlv.read_element(raw)[1], {}, True) for raw, _ in sent]
    assert [(part.frag_index, part.frag_count) for part in parsed] == [(0, 3), (1, 3), (2, 3)]
    name, _, content, _ = encoding.parse_data(b"".join(part.fragment for part in parsed))
    assert (encoding.Name.to_str(name), len(content)) == ("/video/1", 4000)
    first = [kind for kind, _ in tlv.read_elements(tlv.read_element(sent[0][0])[1])]
    assert first == [81, 82, 83, 900, 904, 80]


def test_a_nack_is_python_ndns():
    interest = Interest("/a", 7)
    [(raw, size)] = on_the_link(Nack(interest, 150), face=wire_face(0))
    assert raw == encoding.make_network_nack(wire.encode_interest(interest), 150)
    assert size == len(raw)
    assert framing().decode(raw, wire_face(0), 0, 0).packet.reason == 150


@given(notes)
def test_a_control_message_is_a_data_packet(note):
    [(raw, size)] = on_the_link(Control(note))
    assert size == len(raw)
    assert encoding.Name.to_str(encoding.parse_data(raw)[0]) == "/localhop/vndn"
    assert framing().decode(raw, neighbour(0), -1, 0).packet.message == note


def test_message_fields_take_their_stated_widths():
    assert Spot(1, 2).encode() == bytes.fromhex("3f800000 40000000")
    assert Note(1, 2, "ab").encode() == bytes.fromhex("01 000000000002 026162 00 00")
    assert Spot(0.1, 0).x == 0.10000000149011612
    with pytest.raises(ValueError, match="does not fit"):
        Note(256, 0, "")


def test_an_applications_signed_interest_changes_only_in_hop_limit_and_nonce():
    def signed(nonce, hop_limit):
        parameters = encoding.InterestParam(nonce=nonce, hop_limit=hop_limit, must_be_fresh=True)
        return bytes(encoding.make_interest("/a", parameters, b"hello", DigestSha256Signer()))

    received = wire.decode_interest(signed(None, 9), lambda: 77)
    assert wire.encode_interest(received.one_hop_on()) == signed(77, 8)
    assert received.size == len(signed(77, 8))


def test_an_empty_lp_packet_is_a_keep_alive():
    assert framing().decode(b"\x64\x00", neighbour(1), 0, 0) is None


@given(interests | datas | notes.map(Control), st.data())
def test_damaged_frames_raise_only_malformed(packet, draw):
    raw = bytearray(on_the_link(packet, (Spot(1, 2),))[0][0])
    with pytest.raises(MalformedError):
        framing().decode(bytes(raw[:-1]), neighbour(1), 0, 0)
    for _ in range(5):
        raw[draw.draw(st.integers(0, min(len(raw), 70) - 1))] = draw.draw(st.integers(0, 255))
        with contextlib.suppress(MalformedError):
            framing().decode(bytes(raw), neighbour(1), 0, 0)


def test_a_stalled_reassembly_is_forgotten():
    reassembler = Reassembler()
    assert reassembler.add(neighbour(1), Part(0, 0, 2), "a", 0.0) is None
    assert reassembler.add(neighbour(2), Part(0, 1, 2), "other sender", 0.1) is None
    assert reassembler.add(neighbour(1), Part(0, 1, 2), "b", 0.51) is None
    assert reassembler.add(neighbour(1), Part(0, 0, 2), "c", 0.6) == ["c", "b"]


def test_a_new_nonce_reaches_the_bytes_of_an_applications_interest():
    def made(nonce):
        return bytes(encoding.make_interest("/a", encoding.InterestParam(nonce=nonce), b"given"))

    interest = wire.decode_interest(made(1), int)
    assert wire.encode_interest(dataclasses.replace(interest, nonce=2)) == made(2)


class Envelope(Message):
    asked: Interest
    answers: tuple[Data, ...]
    weights: tuple[Float32, ...]


def test_a_message_carries_packets_at_their_size_and_rounds_as_the_wire_does():
    interest, data = Interest("/video/1", 7, 2400), Data("/video/1", 300, 2.0)
    sent = Envelope(interest, [data], [0.1])
    assert len(sent.encode()) == interest.size + 1 + data.size + 1 + 4
    got = Envelope.decode(sent.encode())
    assert (got.asked.name, got.asked.nonce, got.asked.lifetime) == ("/video/1", 7, 2400)
    assert (got.answers[0].content_size, got.answers[0].freshness) == (300, 2.0)
    assert sent.answers == (data,)
    assert sent.weights == got.weights != (0.1,)
    with pytest.raises(MalformedError):
        Envelope.decode(sent.encode()[:40])
