from typing import Annotated

from testbed import InputError, Scenario, Setting
from topologies._settings import Spacing

Side = Annotated[int, Setting("stations along this side", at_least=1, at_most=10_000)]


def build(
    rows: Side = 4,
    columns: Side = 4,
    spacing: Spacing = 200.0,
) -> Scenario:
    """Standing cars on a lattice. One corner fetches from a roadside unit in the opposite one."""
    if not 2 <= rows * columns <= 10_000:
        raise InputError(f"rows × columns must be from 2 to 10,000, not {rows * columns:,}")
    scenario = Scenario()
    *others, corner = [(row, column) for row in range(rows) for column in range(columns)]
    for row, column in others:
        scenario.add_car(f"car{row}-{column}", at=(column * spacing, row * spacing))
    scenario.add_rsu("rsu", at=(corner[1] * spacing, corner[0] * spacing)).serve("/video")
    scenario.cars[0].request("/video")
    return scenario
