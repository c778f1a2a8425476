from typing import Annotated

from testbed import Beacons, Scenario, Setting

DEFAULTS = {"duration": 5, "app.lifetime": 1, "app.retries": 0}

_LANE_WIDTH = 4.0  # metres
_OBSERVED = 1000.0  # metres in the middle of the road
_LEAST_MARGIN, _MARGIN_IN_RANGES = 1000.0, 3.0


def build(
    cars_per_km: Annotated[float, Setting("on all lanes together", at_least=2, at_most=1000)] = 60,
    hertz: Annotated[float, Setting("beacons a second from each car", above=0, at_most=1000)] = 10,
    bytes: Annotated[int, Setting("of a whole beacon, above LLC", at_least=92, at_most=1500)] = 190,
    lanes: Annotated[int, Setting("side by side, 4 m apart", at_least=1, at_most=12)] = 4,
    length: Annotated[
        float | None, Setting("metres; by default enough for the range", at_least=200, at_most=1e5)
    ] = None,
) -> Scenario:
    """Cars stand along a straight road, and each broadcasts beacons. Its middle is measured."""
    scenario = Scenario()
    # Cars near an end have fewer neighbours, so they only load the channel.
    margin = max(_LEAST_MARGIN, _MARGIN_IN_RANGES * scenario.radio_range)
    length = length or _OBSERVED + 2 * margin
    count = max(2, round(cars_per_km * length / 1000))
    off_centre = {}
    for number in range(count):
        # A car has its own stretch of its lane, so the density is the same everywhere.
        x = (number + lanes * scenario.random.random()) % count * length / count
        car = scenario.add_car(f"car{number}", at=(x, number % lanes * _LANE_WIDTH))
        car.install(Beacons, hertz=hertz, bytes=bytes)
        off_centre[car] = abs(x - length / 2)
    half = max(min(_OBSERVED, length / 3) / 2, min(off_centre.values()))
    scenario.observe([car for car, metres in off_centre.items() if metres <= half])
    return scenario
