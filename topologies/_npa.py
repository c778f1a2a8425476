"""The lattice of the hybrid NPA paper: two rows of roadside units above rows of standing cars."""

import math

from testbed import InputError, Scenario

SPACING = 10.0  # metres
RANGE = 12.0
WARM_UP = 5.0  # seconds for the proactive protocols, before anyone asks


def station_id(row: int, column: int) -> str:
    """Both count from 1, as in the paper."""
    return f"{row}-{column}"


def add_lattice(scenario: Scenario, rows: int, columns: int) -> None:
    if not SPACING <= scenario.radio_range < SPACING * math.sqrt(2):
        raise InputError(
            f"radio.range must be from {SPACING:g} to 14.1 m, so that a station has four "
            f"neighbours, not {scenario.radio_range:g}"
        )
    for row in range(1, rows + 1):
        add = scenario.add_rsu if row <= 2 else scenario.add_car
        for column in range(1, columns + 1):
            add(station_id(row, column), at=((column - 1) * SPACING, (1 - row) * SPACING))
