"""Cars that enter major roads at a steady rate, turn by chance, and leave at a road end.

SUMO may not teleport. A longer run begins exactly like a shorter one, and a run with an accident
is the one without it until then. Positions are within `TOLERANCE` of SUMO's at each of its samples.
"""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from random import Random

import numpy as np

from mobility.cache import cached
from mobility.files import elements
from mobility.sumo.drive import Drive
from mobility.sumo.programs import NEVER_TELEPORT, quietly_seeded, run, sumo_version
from mobility.sumo.staging import stage
from mobility.sumo.stored_traces import load_trace, save_trace
from mobility.trace import Flags, Indices, Trace
from topologies._kyoto.editing import needed_samples
from topologies._kyoto.major_roads import SPEED_LIMIT, MajorRoads, Shares

TOLERANCE = 2.0  # metres

# SUMO's cost goes by its steps. A driver cannot keep a time gap shorter than one, and dawdles by a
# share of a step's acceleration: this share gives the speeds of SUMO's usual 0.5 at steps of 1 s.
_STEP = 2  # seconds
_CHAPTER = 1000  # seconds; runs are whole chapters, each thinned alone: later ones change nothing
_DETOURS = 100  # drawn for each way out of a street that an accident changes


@dataclass(frozen=True)
class Accident:
    """From `time` on, nobody crosses these junctions, and drivers keep off the roads to them."""

    junctions: tuple[str, ...]
    time: float


@dataclass(frozen=True, eq=False)
class Crossings:
    """What SUMO made of the cars."""

    trace: Trace
    midways: Indices  # the samples at which a car has come halfway along a section, by time
    turned_away: int  # cars that found no room to enter
    drive: Drive


def _walk(first: str, shares: Shares, random: Random) -> list[str]:
    route = [first]
    while onto := shares[route[-1]]:
        route += random.choices(list(onto), list(onto.values()))
    return route


def _departures(
    roads: MajorRoads, rate: float, end: float, seed: int
) -> Iterator[tuple[float, list[str]]]:
    shares, interval = roads.shares(), 60 / rate
    for street in roads.road_ends:
        random = Random(f"{seed}/routes/{street}")
        for time in np.arange(random.uniform(0, interval), end, interval).tolist():
            yield time, _walk(street, shares, random)


def _closure(roads: MajorRoads, accident: Accident, seed: int) -> Iterator[str]:
    """SUMO's elements for an accident: red lights for good, and new routes that avoid them."""
    signals: dict[str, int] = {}
    for name, said, _ in elements(roads.network.path):
        if name == "connection" and said.get("tl") in accident.junctions:
            signals[said["tl"]] = max(signals.get(said["tl"], 0), int(said["linkIndex"]) + 1)
    yield f'<WAUT id="accident" startProg="0"><wautSwitch time="{accident.time}" to="shut"/></WAUT>'
    for junction, count in signals.items():
        yield (
            f'<tlLogic id="{escape(junction)}" programID="shut" type="static">'
            f'<phase duration="1000000" state="{"r" * count}"/></tlLogic>'
            f'<wautJunction wautID="accident" junctionID="{escape(junction)}"/>'
        )
    before, after = roads.shares(), roads.shares(accident.junctions)
    changed = [street for street in after if after[street] != before[street]]
    for number, street in enumerate(changed):
        random, choices = Random(f"{seed}/detours/{street}"), ""
        for way, (onto, share) in enumerate(after[street].items()):
            for draw in range(_DETOURS):
                edges = escape(" ".join([street, *_walk(onto, after, random)]))
                yield f'<route id="{number}/{way}/{draw}" edges="{edges}"/>'
                choices += f'<routeProbReroute id="{number}/{way}/{draw}" probability="{share}"/>'
        yield (
            f'<rerouter id="{number}" edges="{escape(street)}">'
            f'<interval begin="{accident.time}" end="1e9">{choices}</interval></rerouter>'
        )


def _prepare(
    roads: MajorRoads, rate: float, end: int, seed: int, accident: Accident | None, folder: Path
) -> tuple[list[str], list[float]]:
    """Write SUMO's inputs. Returns its arguments, and when each car is due to enter."""
    departures = sorted(_departures(roads, rate, end + _STEP, seed))
    with (folder / "cars.rou.xml").open("w", encoding="utf-8") as file:
        driver = f'maxSpeed="{SPEED_LIMIT}" tau="{_STEP}" sigma="{0.5 / _STEP}"'
        file.write(f'<routes><vType id="car" {driver}/>\n')
        for car, (time, route) in enumerate(departures):
            file.write(
                f'<vehicle id="{car}" type="car" depart="{time:.3f}" departLane="best" '
                f'departSpeed="max"><route edges="{escape(" ".join(route))}"/></vehicle>\n'
            )
        file.write("</routes>\n")
    arguments = [
        *("-n", stage(roads.network.path, folder), "-r", "cars.rou.xml", f"--end={end + _STEP}"),
        *NEVER_TELEPORT,
        *("--max-depart-delay=60", f"--step-length={_STEP}"),
    ]
    if accident:
        closure = "\n".join(_closure(roads, accident, seed))
        (folder / "accident.xml").write_text(f"<additional>{closure}</additional>", "utf-8")
        arguments.append("--additional-files=accident.xml")
    return arguments, [time for time, _ in departures]


def run_sumo(
    roads: MajorRoads, rate: float, end: int, seed: int, accident: Accident | None, folder: Path
) -> list[float]:
    """Leave the positions in `folder`/fcd.parquet, and return when each car was due to enter."""
    arguments, due = _prepare(roads, rate, end, seed, accident, folder)
    output = ("--fcd-output=fcd.parquet", "--fcd-output.skip-empty")
    arguments += [*quietly_seeded(seed), *output, "--fcd-output.attributes=x,y,lane"]
    run("sumo", arguments, folder, "the major roads")
    return due


def read_positions(file: Path, roads: MajorRoads) -> tuple[Trace, Flags]:
    """Every sample of SUMO's, and whether it is a car's first past the middle of a section."""
    import pyarrow.parquet as pq

    table = pq.read_table(file, read_dictionary=["vehicle_id", "vehicle_lane"], use_threads=False)
    cars, lanes = (table[f"vehicle_{name}"].combine_chunks() for name in ("id", "lane"))
    car = np.array(cars.dictionary.to_pylist(), dtype=np.int64)[cars.indices.to_numpy()]
    order = np.argsort(car, kind="stable")
    names = [lane.rpartition("_")[0] for lane in lanes.dictionary.to_pylist()]
    streets, street_of_lane = np.unique(names, return_inverse=True)
    car, street = car[order], street_of_lane[lanes.indices.to_numpy()[order]]
    time, x, y = (
        table[name].to_numpy().astype(np.float64)[order]
        for name in ("timestep_time", "vehicle_x", "vehicle_y")
    )
    offsets = np.flatnonzero(np.diff(car, prepend=-1, append=-1))
    onward = np.diff(car, append=-1) == 0
    trace = Trace(tuple(map(str, car[offsets[:-1]].tolist())), offsets, time, x, y, onward)

    shapes = {name: roads.streets[name].shape for name in roads.sections}
    nowhere = ((math.nan, math.nan),)
    known = [shapes.get(name, nowhere) for name in streets.tolist()]
    x0, y0, x1, y1 = np.array([(*shape[0], *shape[-1]) for shape in known]).reshape(-1, 4).T
    along = x * (x1 - x0)[street] + y * (y1 - y0)[street]
    is_past = along >= ((x1**2 - x0**2 + y1**2 - y0**2) / 2)[street]  # nearer to the end
    visit = np.cumsum((np.diff(street, prepend=-1) != 0) | ~np.roll(onward, 1))
    past = np.flatnonzero(is_past)
    is_midway = np.zeros(len(time), dtype=np.bool_)
    is_midway[past[np.diff(visit[past], prepend=-1) != 0]] = True
    return trace, is_midway


def crossings(
    roads: MajorRoads, rate: float, duration: float, seed: int, accident: Accident | None = None
) -> Crossings:
    """At least `duration` seconds of `rate` cars a minute from each road end."""
    end = _CHAPTER * math.ceil(duration / _CHAPTER)

    def make(entry: Path) -> None:
        folder = entry / "work"
        folder.mkdir()
        due = run_sumo(roads, rate, end, seed, accident, folder)
        trace, is_midway = read_positions(folder / "fcd.parquet", roads)
        kept = needed_samples(trace, TOLERANCE, is_midway | (trace.time % _CHAPTER == 0))
        trace, midways = trace.only(kept), np.flatnonzero(is_midway[kept])
        entered = set(trace.ids)
        save_trace(
            entry,
            trace,
            midways=midways[np.argsort(trace.time[midways], kind="stable")],
            turned_away=sum(t < end - 65 and str(car) not in entered for car, t in enumerate(due)),
        )
        shutil.rmtree(folder)

    key = (sumo_version(), roads.network.path, float(rate), end, seed, accident)
    trace, extras = load_trace(cached("crossings", key, make))
    drive = Drive(
        key,
        lambda folder: _prepare(roads, rate, end, seed, accident, folder)[0],
        seed,
        trace,
        period=_STEP,
        tolerance=TOLERANCE,
    )
    return Crossings(trace, extras["midways"], int(extras["turned_away"]), drive)
