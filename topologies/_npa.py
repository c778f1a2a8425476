"""Where the hybrid NPA topologies put their stations: on the paper's lattice, or in a city."""

import math

from mobility import bundled_city, busiest_junctions
from testbed import InputError, Scenario

SPACING = 10.0  # metres
RANGE = 12.0
WARM_UP = 5.0  # seconds for the proactive protocols, before anyone asks
# A new unit's distance from the nearest one so far, as a share of the radio's range.
_CLOSEST, _FARTHEST = 0.6, 0.9


def warn_if_brief(scenario: Scenario) -> None:
    """Warn of a run that ends before its consumers start."""
    if scenario.duration <= WARM_UP:
        scenario.warn(f"the duration ends within the {WARM_UP:g} s of warm-up, so nobody asks")


def station_id(row: int, column: int) -> str:
    """Both count from 1, as in the paper."""
    return f"{row}-{column}"


def add_lattice(scenario: Scenario, rows: int, columns: int) -> None:
    """Two rows of roadside units above rows of standing cars."""
    if not SPACING <= scenario.radio_range < SPACING * math.sqrt(2):
        raise InputError(
            f"radio.range must be from {SPACING:g} to 14.1 m, so that a station has four "
            f"neighbours, not {scenario.radio_range:g}"
        )
    for row in range(1, rows + 1):
        add = scenario.add_rsu if row <= 2 else scenario.add_car
        for column in range(1, columns + 1):
            add(station_id(row, column), at=((column - 1) * SPACING, (1 - row) * SPACING))


def with_roadside_mesh(cars: int, rsus: int) -> Scenario:
    """`rsu0` is at the busiest junction, and each further unit at the busiest one within reach."""
    scenario = Scenario(bundled_city(cars))
    junctions = busiest_junctions(scenario.traffic, 200, apart=1)
    places = junctions[:1]

    def extends_the_mesh(junction: tuple[float, float]) -> bool:
        nearest = min(math.dist(junction, place) for place in places)
        return _CLOSEST <= nearest / scenario.radio_range <= _FARTHEST

    while len(places) < rsus and (place := next(filter(extends_the_mesh, junctions), None)):
        places.append(place)
    if len(places) < rsus:
        scenario.warn(f"only {len(places)} of {rsus} roadside units can be in reach of each other")
    for number, place in enumerate(places):
        scenario.add_rsu(f"rsu{number}", at=place)
    return scenario
