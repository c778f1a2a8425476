"""A producer's announcement, and the reply to it."""

from testbed import Address, Message, UInt8, UInt16, UInt32


class NpaRequest(Message):
    producer: Address
    nonce: UInt32
    prefixes: tuple[str, ...]
    hops: UInt16
    downstreams: UInt16
    step: UInt8  # how far into its slot it was sent


class NpaReply(Message):
    producer: Address
    nonce: UInt32
