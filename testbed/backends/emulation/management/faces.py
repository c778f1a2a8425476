"""A station's faces as NFD would show them: one for each radio, wire and application."""

from collections import defaultdict

from testbed.backends import ethernet
from testbed.backends.emulation.management import protocol
from testbed.backends.emulation.management.protocol import FACE_ID, Parameters, RefusalError
from testbed.ndn import tlv
from testbed.ndn.faces import APPLICATION, RADIO, WIRE, Face
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.link import MTU
from testbed.ndn.packets import BEACON, CONTROL, DATA, INTEREST, MAX_PACKET_SIZE, NACK, WARNING

MANAGEMENT_ID = 1
_DATA_KINDS = (DATA, CONTROL, BEACON, WARNING)  # each is a Data on the wire
# The counters' types, in the order of NFD's datasets.
IN = {INTEREST: 144, **dict.fromkeys(_DATA_KINDS, 145), NACK: 151}
_OUT = {INTEREST: 146, **dict.fromkeys(_DATA_KINDS, 147), NACK: 152}
PACKET_COUNTERS = (*dict.fromkeys(IN.values()), *dict.fromkeys(_OUT.values()))
IN_BYTES, _OUT_BYTES = 148, 149

_FIRST_ID = 256  # NFD keeps the lower ones for itself
_URI, _LOCAL_URI, _URI_SCHEME, _MTU, _FILTER = 114, 129, 131, 137, 150
_SCOPE, _PERSISTENCY, _LINK_TYPE = 132, 133, 134
_LOCAL, _ON_DEMAND, _PERMANENT, _AD_HOC = 1, 1, 2, 2


def _no_counts() -> dict[int, int]:
    return dict.fromkeys((*PACKET_COUNTERS, IN_BYTES, _OUT_BYTES), 0)


class FaceTable:
    """Numbers the faces, and holds their counters."""

    def __init__(self, forwarder: Forwarder) -> None:
        self._forwarder = forwarder
        links = forwarder.outbox.links
        self.links = (*links.radios, *links.wires)
        self._link_ids = {face[:2]: _FIRST_ID + n for n, face in enumerate(self.links)}
        self._counters: defaultdict[tuple[int, int], dict[int, int]] = defaultdict(_no_counts)

    def counters(self, face: tuple[int, ...]) -> dict[int, int]:
        """A face's counters by their types, to read or to add to."""
        return self._counters[face[0], face[1]]

    def count_in(self, face: tuple[int, ...], kind: int | None, size: int) -> None:
        """Bytes came in, and completed a packet of this kind unless it is None."""
        self._count(face, IN_BYTES, size, None if kind is None else IN[kind])

    def count_out(self, face: tuple[int, ...], kind: int | None, size: int) -> None:
        """Bytes went out, and began a packet of this kind unless it is None."""
        self._count(face, _OUT_BYTES, size, None if kind is None else _OUT[kind])

    def _count(self, face: tuple[int, ...], way: int, size: int, packets: int | None) -> None:
        counters = self._counters[face[0], face[1]]
        counters[way] += size
        if packets is not None:
            counters[packets] += 1

    def total(self, counter: int) -> int:
        """A counter's sum over all faces, closed ones too."""
        return sum(each[counter] for each in self._counters.values())

    def id_of(self, face: Face) -> int:
        """A neighbour on the air has the number of the radio that reaches it."""
        if face.is_local:
            return _FIRST_ID + len(self.links) + face.link
        return self._link_ids[face[:2]]

    def find(self, id: int) -> Face | None:
        """The face with this number, if it is open."""
        return next((face for face in self._open() if self.id_of(face) == id), None)

    def create(self, parameters: Parameters, sender: Face) -> bytes:
        """`faces/create`, as NFD answers it when it has no channel for a protocol."""
        raise RefusalError(406, "Unsupported protocol: a station has the faces of its topology")

    def listed(self, query: bytes | None = None) -> bytes:
        """`faces/list`; or `faces/query`, given a FaceQueryFilter."""
        wanted = {}
        if query is not None:
            kind, value, _ = tlv.read_element(query)
            if kind != _FILTER:
                raise tlv.MalformedError("no filter")
            wanted = dict(tlv.read_elements(value))
        statuses = [self._status(None), *map(self._status, self._open())]
        return b"".join(
            tlv.write_element(protocol.ENTRY, protocol.fields(status))
            for status in statuses
            if all(_matches(status, kind, value) for kind, value in wanted.items())
        )

    def _open(self) -> list[Face]:
        return [*self.links, *self._forwarder.outbox.applications]

    def _status(self, face: Face | None) -> dict[int, int | str]:
        kind = APPLICATION if face is None else face.kind
        uri, local_uri = ("internal://", "internal://") if face is None else _uris(face)
        counters = _no_counts() if face is None else self._counters[face[:2]]
        return {
            FACE_ID: MANAGEMENT_ID if face is None else self.id_of(face),
            _URI: uri,
            _LOCAL_URI: local_uri,
            _SCOPE: _LOCAL if kind == APPLICATION else 0,
            _PERSISTENCY: _ON_DEMAND if face is not None and face.is_local else _PERMANENT,
            _LINK_TYPE: _AD_HOC if kind == RADIO else 0,
            _MTU: MAX_PACKET_SIZE if kind == APPLICATION else MTU,
            **counters,
            protocol.FLAGS: 0,
        }


def _uris(face: Face) -> tuple[str, str]:
    if face.kind == APPLICATION:
        return f"fd://{face.link}", "unix:///run/nfd/nfd.sock"
    if face.kind == WIRE:
        other = ethernet.mac_address(face.address, WIRE, face.link)
        return f"ether://[{other.hex(':')}]", f"dev://wire{face.link}"
    return f"ether://[{ethernet.NDN_GROUP.hex(':')}]", f"dev://radio{face.link}"


def _matches(status: dict[int, int | str], kind: int, value: bytes) -> bool:
    if kind == _URI_SCHEME:
        return any(str(status[k]).encode().startswith(value + b":") for k in (_URI, _LOCAL_URI))
    if kind in (_URI, _LOCAL_URI):
        return str(status[kind]).encode() == value
    return kind not in status or status[kind] == tlv.read_integer(value)
