"""What NFD passes on, we pass on. The rules are those of ndn-cxx's `wireDecode` methods."""

import hashlib

import pytest
from ndn import encoding

from testbed.ndn import names, wire
from testbed.ndn.framing import LpPacket
from testbed.ndn.packets import Data, Interest
from testbed.ndn.tlv import MalformedError
from testbed.ndn.tlv import write_element as tlv
from tests.harness import neighbour
from tests.ndn.test_wire import framing, on_the_link

NAME, NONCE = tlv(7, tlv(8, b"a")), tlv(10, b"1234")
SIGNATURE = tlv(22, tlv(27, b"\0")) + tlv(23, bytes(32))


def interest(*elements):
    return wire.decode_interest(tlv(5, b"".join(elements)), int)


def data(*elements):
    return wire.decode_data(tlv(6, b"".join(elements)))[0]


def signed(parameters, digest=None):
    name = tlv(7, tlv(8, b"a") + tlv(2, digest or hashlib.sha256(parameters).digest()))
    return interest(name, NONCE, parameters)


def test_a_signature_nonce_may_have_any_length():
    info = tlv(44, tlv(27, b"\0") + tlv(38, bytes(range(16))))
    assert signed(tlv(36, b"") + info + tlv(46, bytes(32))).name.startswith("/a/2=")


def test_parameters_must_match_their_digest():
    with pytest.raises(MalformedError):
        signed(tlv(36, b"x"), bytes(32))
    with pytest.raises(MalformedError):
        interest(NAME, NONCE, tlv(36, b"x"))


@pytest.mark.parametrize("kind", [128, 129, 17])
def test_application_meta_info_may_have_any_type(kind):
    assert data(NAME, tlv(20, tlv(25, b"\x64") + tlv(kind, b"x")), SIGNATURE).freshness == 0.1


def test_both_forms_of_a_forwarding_hint_are_read():
    isp, campus = names.encode("/isp"), names.encode("/campus")
    older = tlv(31, tlv(30, b"\1") + isp)
    assert interest(NAME, tlv(30, older + campus), NONCE).hints == ("/isp", "/campus")
    made = Interest("/a", 1, hints=("/isp", "/campus"))
    raw = wire.encode_interest(made)
    assert tlv(30, isp + campus) in raw
    assert made.size == len(raw)


@pytest.mark.parametrize(
    ("kind", "is_critical"), [(16, True), (28, True), (129, True), (32, False), (128, False)]
)
def test_unknown_types_are_critical_if_small_or_odd(kind, is_critical):
    for read in (
        lambda: interest(NAME, NONCE, tlv(kind, b"")),
        lambda: data(NAME, tlv(kind, b""), SIGNATURE),
    ):
        if is_critical:
            with pytest.raises(MalformedError):
                read()
        else:
            assert read().name == "/a"


def test_a_field_out_of_order_is_refused_only_if_it_is_critical():
    with pytest.raises(MalformedError):
        interest(NAME, NONCE, tlv(18, b""))
    assert interest(NAME, NONCE, tlv(34, b"\5"), tlv(34, b"\7")).hop_limit == 5


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("/a/...", [b"a", b""]),
        ("/a/..../......", [b"a", b".", b"..."]),
        ("/...a", [b"...a"]),
        ("ndn://host/a", [b"a"]),
        ("ndn:/a", [b"a"]),
        ("ndn://host", []),
    ],
)
def test_names_follow_the_uri_scheme(written, values):
    expected, name = tlv(7, b"".join(tlv(8, v) for v in values)), names.canonical(written)
    assert (names.encode(name), names.encoded_size(name)) == (expected, len(expected))


@pytest.mark.parametrize("size", [10, 3000])
def test_a_congestion_mark_is_passed_on_and_a_cache_policy_is_not(size):
    fields = {820: tlv(821, b"\1"), 832: b"\1"}
    raw = LpPacket(wire.encode_data(Data("/a", size)), fields).encode()
    heard = framing().decode(raw, neighbour(1), 0, 0).packet
    assert (heard.no_cache, heard.congestion_mark) == (True, 1)
    sent = on_the_link(heard)
    assert [len(raw) for raw, _ in sent] == [size for _, size in sent]
    first = encoding.ndnlp_v2.LpPacketValue.parse(wire.tlv.read_element(sent[0][0])[1], {}, True)
    assert (first.congestion_mark, first.cache_policy) == (1, None)
