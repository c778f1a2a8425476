"""How a one-way packet from station to station is named.

A datagram is an Interest that nobody answers, named `/datagram/DESTINATION/SOURCE/FACE/NUMBER`, so
any strategy can forward it.
"""

PREFIX = "/datagram/"
HOP_LIMIT = 255  # as it leaves its application; what is missing on arrival tells the hops


def destination_of(name: str) -> int | None:
    """The address that a datagram is for; None for any other name."""
    address = name[len(PREFIX) :].partition("/")[0] if name.startswith(PREFIX) else ""
    return int(address) if address.isdecimal() and len(address) < 10 else None
