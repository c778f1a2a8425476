"""The two forms of a content announcement (CA), and a neighbour table's row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from testbed import Address, Message, Neighbour, UInt8, UInt32

PLAIN, MPR, PMPR = range(3)  # a station's type
# What the sender of a one-hop CA says of each neighbour.
IS_RELAY, MY_RELAY, MY_SELECTOR, MY_PUBLISHER = 1, 2, 4, 8
_MOST_BYTES = 8700

Offers = tuple[tuple[Address, str], ...]  # who serves which prefix
Selectors = tuple[tuple[Address, tuple[Address, ...]], ...]  # relays, and who chose each
Made = TypeVar("Made", bound=Message)


class OneHop(Message):
    type: UInt8
    neighbours: tuple[tuple[Address, UInt8], ...]
    offers: Offers  # the sender's own, and its selectors'


class MultiHop(Message):
    publisher: Address
    number: UInt32
    selectors: Selectors
    offers: Offers


def fitted(make: Callable[[int | None], Made]) -> Made:
    """`make(most)` cuts its lists to that length. They are cut only if no packet holds them."""
    message, most = make(None), 1024
    while message.encoded_size() > _MOST_BYTES:
        message, most = make(most), most * 3 // 4
    return message


@dataclass(slots=True)
class Heard:
    """A neighbour's latest one-hop CA."""

    face: Neighbour
    at: float
    said: OneHop
    flags: dict[int, int]

    def marked(self, flag: int) -> tuple[int, ...]:
        """The neighbours that the announcement lists with this flag."""
        return tuple([address for address, flags in self.said.neighbours if flags & flag])
