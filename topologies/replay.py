from itertools import islice
from pathlib import Path
from typing import Annotated

from mobility import InputError, TraceOptions, replay
from mobility.formats.options import HELP, Coordinates, Decimal, Format, TimeUnit
from mobility.replaying import next_meeting
from testbed import Scenario, Setting
from testbed.scenario.topology import Node
from topologies._settings import Area
from topologies._stations import check_cars_last


def build(
    trace: Annotated[Path, Setting("a trace file, or a folder with a file for each station")],
    consumer: Annotated[
        str | None, Setting("a station's id; by default the longest present")
    ] = None,
    producer: Annotated[str | None, Setting("a station's id; by default the next longest")] = None,
    start: Annotated[
        float | None, Setting("the trace time to begin at; by default its first")
    ] = None,
    area: Area = (),
    format: Annotated[Format | None, Setting(HELP["format"])] = None,
    coordinates: Annotated[Coordinates | None, Setting(HELP["coordinates"])] = None,
    columns: Annotated[tuple[str, ...], Setting(HELP["columns"])] = (),
    decimal: Annotated[Decimal | None, Setting(HELP["decimal"])] = None,
    time_format: Annotated[str | None, Setting(HELP["time_format"])] = None,
    rate: Annotated[float | None, Setting(HELP["rate"], above=0)] = None,
    gap: Annotated[float | None, Setting(HELP["gap"], above=0)] = None,
    max_speed: Annotated[float | None, Setting(HELP["max_speed"], above=0)] = None,
    people: Annotated[bool, Setting(HELP["people"])] = False,
    activity: Annotated[Path | None, Setting(HELP["activity"])] = None,
    time_unit: Annotated[TimeUnit | None, Setting(HELP["time_unit"])] = None,
    classes: Annotated[tuple[str, ...], Setting(HELP["classes"])] = (),
) -> Scenario:
    """One station of your own trace fetches a video from another."""
    options = TraceOptions(
        format=format,
        coordinates=coordinates,
        columns=columns,
        decimal=decimal,
        time_format=time_format,
        rate=rate,
        gap=gap,
        max_speed=max_speed,
        people=people,
        activity=activity,
        time_unit=time_unit,
        classes=classes,
    )
    if consumer is not None and consumer == producer:
        raise InputError(f"consumer and producer are both '{consumer}': choose two stations")
    scenario = Scenario(replay(trace, options, start=start, area=area))
    check_cars_last(scenario)
    named = [id for id in (consumer, producer) if id is not None]
    spare = [car.id for car in scenario.cars if car.id not in named]
    spare = list(islice((id for id in spare if _takes_part(scenario, id)), 2))
    cause = _who_is_missing(scenario, consumer, producer, len(spare))
    if cause:
        origin = scenario.traffic.origin
        raise InputError(
            f"{trace}: {cause} in the {scenario.duration:g} s from {origin:.13g} s. "
            + next_meeting(trace, options, area, origin, named)
        )
    _station(scenario, "consumer", consumer or spare.pop(0)).request("/video")
    _station(scenario, "producer", producer or spare.pop(0)).serve("/video")
    return scenario


def _stays(scenario: Scenario, id: str) -> list[tuple[float, float]]:
    traffic = scenario.traffic
    if id in traffic.off_road:
        return []
    stays = traffic.trace.presence(traffic.trace.ids.index(scenario.station(id).id))
    return [stay for stay in stays if stay[0] <= scenario.duration]


def _takes_part(scenario: Scenario, id: str) -> bool:
    """A car that enters as the run ends does not."""
    return any(begin < scenario.duration for begin, _ in _stays(scenario, id))


def _who_is_missing(
    scenario: Scenario, consumer: str | None, producer: str | None, spare: int
) -> str | None:
    for role, id in (("consumer", consumer), ("producer", producer)):
        if id is not None and not _stays(scenario, id):
            return f"the {role} '{id}' is not on the road"
    if spare < (consumer, producer).count(None):
        return "a run needs two stations, but only one is on the road"
    return None


def _station(scenario: Scenario, role: str, id: str) -> Node:
    traffic, stays = scenario.traffic, _stays(scenario, id)
    seconds = sum(max(0, min(end, scenario.duration) - start) for start, end in stays)
    if seconds < min(scenario.duration, traffic.trace.end) - 1:
        scenario.warn(f"the {role} '{id}' is on the road for {seconds:.4g} s of the run")
    return scenario.station(id)
