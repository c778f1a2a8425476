"""Faces, and the frames that pass through them."""

from typing import Any, NamedTuple

import cython

from testbed.ndn.messages import Message, Packet
from testbed.ndn.packets import INTEREST
from testbed.ndn.priorities import BEST_EFFORT

RADIO, WIRE, APPLICATION, EVERY_LINK = range(4)
BROADCAST = -1

_INTEREST, _RADIO, _BEST_EFFORT = INTEREST, RADIO, BEST_EFFORT


def fields_of(face: Any) -> tuple[Any, ...]:
    """A face as a plain tuple, whose items compiled code reads much more quickly."""
    if not isinstance(face, tuple):
        raise TypeError(f"a packet goes to a Face, such as a neighbour, and not to {face!r}")
    return cython.cast(tuple, face)  # type: ignore[no-any-return]


class Face(NamedTuple):
    """Where a packet comes from or goes to. Faces are values: compare, hash and sort them.

    `Neighbour` is another name for this type. A radio has one face for broadcasts, and one for each
    neighbour, so a neighbour that is heard on two radios is two faces with one address. `EVERYONE`
    stands for every radio, and every wire that the Interest did not come by. A send to it waits
    only on the radios.

    Attributes:
        address: The station at the other end.
        link: The number of the radio, wire or application.
    """

    kind: int
    link: int  # which radio, wire or application
    address: int  # the station at the other end

    @property
    def is_radio(self) -> bool:
        """Whether it is a radio's."""
        return bool(fields_of(self)[0] == RADIO)

    @property
    def is_wired(self) -> bool:
        """Whether it is a wire's."""
        return bool(fields_of(self)[0] == WIRE)

    @property
    def is_local(self) -> bool:
        """Whether an application on this station is at the other end."""
        return bool(fields_of(self)[0] == APPLICATION)


# The face that a packet came from always leads to one party.
Neighbour = Face

EVERYONE = Face(EVERY_LINK, 0, BROADCAST)


class Part(NamedTuple):
    """Which fragment of a packet a frame is."""

    first_sequence: int
    number: int
    total: int


class Frame:
    """A packet, or one fragment of it, on one hop. Never changed once it is sent."""

    __slots__ = (
        "face_kind",
        "headers",
        "hops",
        "id",
        "kind",
        "loop_key",
        "packet",
        "part",
        "priority",
        "sender",
        "sender_address",
        "to",
    )

    def __init__(
        self,
        packet: Packet,
        sender: Neighbour,
        to: int,
        headers: tuple[Message, ...] = (),
        hops: int = 0,
        part: Part | None = None,
    ) -> None:
        self.set_up(packet, sender, to, headers, hops, part)

    def set_up(
        self,
        packet: Any,
        sender: Neighbour,
        to: int,
        headers: tuple[Message, ...],
        hops: int,
        part: Part | None,
    ) -> None:
        self.packet: Packet = packet
        self.kind: int = packet.kind
        self.sender = sender  # as its receivers see it
        self.face_kind, self.sender_address = fields_of(sender)[0], fields_of(sender)[2]
        self.to = to
        self.headers = headers
        self.hops = hops  # radio hops that a Data has made, this one included
        self.part = part
        self.priority = _BEST_EFFORT  # which 802.11's own header carries
        self.id = -1  # in the run's records, if it was on a link. It is not on the air
        # Set if it alone tells a duplicate: on a whole Interest, on a radio, free to go anywhere.
        self.loop_key: str | None = None
        is_on_the_air = self.kind == _INTEREST and self.face_kind == _RADIO
        if is_on_the_air and part is None and not packet.is_confined:
            self.loop_key = packet.loop_key

    def heard_on(self, radio: int) -> "Frame":
        """The frame as a receiver sees it whose number for the channel is not the sender's."""
        sender = Face(RADIO, radio, self.sender_address)
        frame = new_frame(self.packet, sender, self.to, self.headers, self.hops, self.part)
        frame.id, frame.priority = self.id, self.priority
        return frame


def new_frame(
    packet: Packet, sender: Face, to: int, headers: tuple[Message, ...], hops: int, part: Any
) -> Frame:
    """`Frame(...)`, without the cost of a Python call."""
    frame: Frame = Frame.__new__(Frame)
    frame.set_up(packet, sender, to, headers, hops, part)
    return frame
