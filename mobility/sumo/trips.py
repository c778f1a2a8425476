"""Each vehicle's trip, from SUMO's `tripinfo` output."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import IO, NamedTuple
from xml.etree import ElementTree

TRIP_OPTIONS = (
    "--tripinfo-output.write-unfinished",
    # A drawn device would shift the draws for the others, such as rerouting, and so the cars.
    *("--device.emissions.probability=1", "--device.emissions.deterministic"),
)


class Trip(NamedTuple):
    """A whole trip, or as much of it as was driven. Times are on the run's clock."""

    station: int
    departure: float
    arrival: float  # NaN while it is under way
    wait_to_enter_s: float
    distance_m: float
    travel_time_s: float
    time_lost_s: float
    stops: int
    co2_g: float


def read_trips(output: IO[bytes], stations: Mapping[str, int], origin: float) -> Iterator[Trip]:
    """The trips of the vehicles that have stations. A file that breaks off gives what it has."""
    output.seek(0)
    with suppress(ElementTree.ParseError):
        for _, trip in ElementTree.iterparse(output):
            if trip.tag != "tripinfo":
                continue
            said = trip.attrib
            if said["id"] in stations and float(said["depart"]) >= 0:
                arrival, emitted = float(said["arrival"]), trip.find("emissions")
                yield Trip(
                    stations[said["id"]],
                    round(float(said["depart"]) - origin, 6),
                    round(arrival - origin, 6) if arrival >= 0 else math.nan,
                    float(said["departDelay"]),
                    float(said["routeLength"]),
                    float(said["duration"]),
                    float(said["timeLoss"]),
                    int(said["waitingCount"]),
                    math.nan if emitted is None else float(emitted.attrib["CO2_abs"]) / 1000,
                )
            trip.clear()
