from pathlib import Path
from typing import Annotated

from mobility import InputError, TraceOptions, replay
from mobility.formats.options import HELP, Coordinates, Decimal, Format
from testbed import Scenario, Setting
from testbed.scenario import Node
from topologies._settings import Area
from topologies._stations import check_cars_last


def build(
    trace: Annotated[Path, Setting("a trace file, or a folder of Mininet-WiFi replay files")],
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
    )
    if consumer is not None and consumer == producer:
        raise InputError(f"consumer and producer are both '{consumer}': choose two stations")
    scenario = Scenario(replay(trace, options, start=start, area=area))
    check_cars_last(scenario)
    spare = [car.id for car in scenario.cars if car.id not in (consumer, producer)]
    if len(spare) < (consumer, producer).count(None):
        raise InputError(
            f"{trace}: a run needs two stations, but this part of the trace has one. "
            "(For Mininet-WiFi replay files, give their folder.)"
        )
    _station(scenario, "consumer", consumer or spare.pop(0)).request("/video")
    _station(scenario, "producer", producer or spare.pop(0)).serve("/video")
    return scenario


def _station(scenario: Scenario, role: str, id: str) -> Node:
    traffic = scenario.traffic
    stays = (
        []
        if id in traffic.off_road
        else traffic.trace.presence(traffic.trace.ids.index(scenario.station(id).id))
    )
    if not stays or stays[0][0] > scenario.duration:
        raise InputError(
            f"the {role} '{id}' is not on the road in the {scenario.duration:g} s from "
            f"{traffic.origin:.10g} s. Choose another {role}, start or duration"
        )
    seconds = sum(max(0, min(end, scenario.duration) - start) for start, end in stays)
    if seconds < min(scenario.duration, traffic.trace.end) - 1:
        scenario.warn(f"the {role} '{id}' is on the road for {seconds:.4g} s of the run")
    return scenario.station(id)
