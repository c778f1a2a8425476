"""Placing consumers and roadside units among moving cars."""

from mobility import InputError, busiest_junctions
from testbed import Scenario
from testbed.scenario.load import check_load
from testbed.scenario.topology import MOST_STATIONS, Node


def check_limits(consumers: int, cars: int | None = None, start: float = 0.0) -> None:
    """Refuse now what would be refused once SUMO has run, if so many ask from `start` on.

    It is for a topology that must see the movement before it has placed its applications.
    """
    if cars is not None:
        _check_enough(consumers, cars)
    if consumers > MOST_STATIONS:
        raise InputError(f"consumers is {consumers}; a run holds {MOST_STATIONS:,} stations")
    everyone = Scenario().add_server("everyone")
    for _ in range(consumers):
        everyone.request("/video", start=start)
    check_load(everyone.applications)


def _check_enough(consumers: int, cars: int) -> None:
    if consumers > cars:
        raise InputError(f"consumers is {consumers}, but the run has {cars} car(s)")


def first_cars(scenario: Scenario, consumers: int) -> list[Node]:
    """The cars that are longest on the road."""
    _check_enough(consumers, len(scenario.cars))
    return scenario.cars[:consumers]


def add_consumers(scenario: Scenario, count: int) -> None:
    """The first cars each ask for a video of their own."""
    for number, car in enumerate(first_cars(scenario, count)):
        car.request("/video" if count == 1 else f"/video/{number}")


def add_wired_rsus(scenario: Scenario, places: list[tuple[float, float]]) -> None:
    """Roadside units, each wired to one server that has the videos."""
    server = scenario.add_server(_free(scenario, "server")).serve("/video")
    for number, place in enumerate(places):
        scenario.wire(scenario.add_rsu(_free(scenario, f"rsu{number}"), at=place), server)


def busy_places(scenario: Scenario, count: int) -> list[tuple[float, float]]:
    """The busiest junctions, at least a radio's range apart where the map allows."""
    places = busiest_junctions(scenario.traffic, count, apart=scenario.radio_range)
    if len(places) < count:
        scenario.warn(f"the map has junctions for only {len(places)} of {count} roadside units")
    return places


def check_warm_up(duration: float, warm_up: float) -> None:
    """Refuse a duration that ends within the warm-up."""
    if duration <= warm_up:
        raise InputError(f"duration ({duration:g} s) includes warm_up ({warm_up:g} s): raise it")


def check_cars_last(scenario: Scenario) -> None:
    """Say so if the run begins before its cars do, or outlasts them."""
    trace, origin = scenario.traffic.trace, scenario.traffic.origin
    if trace.start > scenario.duration:
        raise InputError(f"no car enters before {origin + trace.start:.10g} s: set start to that")
    if trace.start > 1:
        scenario.warn(f"the road is empty for the first {trace.start:g} s of the run")
    if 0 < trace.end < scenario.duration - 1 or not trace.onward.any():
        stay = trace.positions(scenario.duration)[2].any()
        scenario.warn(
            f"the run outlasts its trace, which ends {trace.end:.4g} s into a duration of "
            f"{scenario.duration:g} s. After that "
            + ("the stations stand still" if stay else "the road is empty")
        )


def _free(scenario: Scenario, name: str) -> str:
    """The name, unless a car of the user's has it."""
    while name in scenario.nodes:
        name += "_"
    return name
