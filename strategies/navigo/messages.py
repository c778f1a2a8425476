"""Navigo's part of the layer 2.5 header. Every packet also says where it was sent from."""

from functools import cached_property, lru_cache

from testbed import Message, UInt16


class Course(Message):
    """On an Interest: its consumer's will, which no relay changes."""

    area: str  # the destination's MGRS name; empty while exploring
    prefix_components: UInt16  # how much of the name is common to all chunks of the content
    is_first_hop: bool

    @cached_property
    def onward(self) -> "Course":
        """As a relay sends it."""
        return course(self.area, self.prefix_components, False)


class Provider(Message):
    """On Data: the MGRS name of the area in which it took to the air."""

    area: str


# Messages never change, and the same few are needed again and again.
course = lru_cache(maxsize=4096)(Course)
provider = lru_cache(maxsize=4096)(Provider)
