from typing import Annotated

from testbed import Scenario, Setting
from topologies._settings import Spacing


def build(
    nodes: Annotated[int, Setting("stations, both ends included", at_least=2, at_most=10_000)] = 4,
    spacing: Spacing = 200.0,
) -> Scenario:
    """Standing cars in a row. The first fetches from a roadside unit at the far end."""
    scenario = Scenario()
    for place in range(nodes - 1):
        scenario.add_car(f"car{place}", at=(place * spacing, 0))
    scenario.add_rsu("rsu", at=((nodes - 1) * spacing, 0)).serve("/video")
    scenario.cars[0].request("/video")
    return scenario
