"""A diagnostic, not the paper's baseline: SADV that takes only the quickest street."""

from strategies import sadv
from strategies._carrying.messages import Load, Parcel
from strategies._carrying.node import Node, Waiting


class OneNextHop(sadv.Sadv):
    """SADV with one copy of each packet."""

    def make_node(self) -> Node:
        return _Node(self)


class _Node(sadv.SadvNode):
    def plan(self, came_as: Parcel | None, load: Load, hops: int) -> list[Waiting]:
        return super().plan(came_as, load, hops)[:1]
