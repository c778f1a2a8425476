"""MP-RDV: RDV over two paths at once. See docs/strategies/mp-rdv.md."""

from typing import Annotated

from strategies._carrying.routing import Route
from strategies.rdv import Rdv
from testbed import Setting


class MpRdv(Rdv):
    """RDV that shares each packet's copies between a primary and a secondary relay."""

    any_second_route: Annotated[
        bool, Setting("the secondary is the best route that qualifies, not only the second-best")
    ] = False

    def choose(self, routes: list[Route]) -> list[Route]:
        primary = routes[0]
        for secondary in routes[1 : None if self.any_second_route else 2]:
            cannot_loop = secondary.carries <= primary.carries  # condition A
            is_another_street = secondary.link.previous != primary.link.previous  # condition B
            if cannot_loop and is_another_street:
                self.measure("packets_forked")
                return [primary, secondary]
        return [primary]
