"""What stations broadcast: how they move, and whose prefixes they can reach."""

from testbed import Address, Float32, Message, UInt8, UInt32


class Beacon(Message):
    x: Float32
    y: Float32
    vx: Float32
    vy: Float32


class Advertisement(Message):
    prefix: str
    provider: Address
    sequence: UInt32
    hops: UInt8  # from its sender to the provider
    motion: Beacon
