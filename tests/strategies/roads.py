"""Small road networks with a static node at each junction, for the strategies that carry."""

import itertools
import math
from collections import Counter
from random import Random

from testbed import Scenario
from tests.harness import trace
from topologies._datagrams import DatagramSink, DatagramSource, send_datagrams

BLOCK = 300.0  # metres
SPEED = 15.0
CARRYING = {
    "radio.range": 50,
    "strategy.direct": False,
    "strategy.update_period": 20,
    "app.lifetime": 600,
}


def drive(way, start, speed=SPEED):
    """Samples of a car that passes the (column, row) points of `way`, then leaves."""
    steps = (math.dist(*pair) * BLOCK / speed for pair in itertools.pairwise(way))
    times = itertools.accumulate(steps, initial=start)
    return [*((time, x * BLOCK, y * BLOCK) for time, (x, y) in zip(times, way, strict=True)), None]


def both_ways(way, every, until, start=0.0):
    """Cars along a way, and as many back."""
    times = [start + every * n for n in range(int((until - start) / every))]
    return [drive(each, time) for time in times for each in (way, way[::-1])]


def wandering(junctions, seed, every, until, flush=0.0):
    """Cars that enter a grid from all sides, go straight nine times in ten, and may vanish."""
    random, cars = Random(seed), []
    steps = [(1, 0), (0, 1), (-1, 0), (0, -1)]
    entries = [
        ((x - dx, y - dy), (dx, dy))
        for x, y in junctions
        for dx, dy in steps
        if (x - dx, y - dy) not in junctions
    ]
    for entry, heading in entries:
        time, gap = 0.0, every * random.uniform(0.7, 1.4)
        while (time := time + random.expovariate(1 / gap)) < until:
            (dx, dy), way = heading, [entry]
            while len(way) == 1 or way[-1] in junctions:
                x, y = way[-1]
                if len(way) > 1:
                    [(dx, dy)] = random.choices([(dx, dy), (-dy, dx), (dy, -dx)], (90, 5, 5))
                share = 0.5 if len(way) > 1 and random.random() < flush else 1
                way.append((x + dx * share, y + dy * share))
            cars.append(drive(way, time, SPEED * random.uniform(0.8, 1.2)))
    return cars


def grid(columns, rows):
    return [(x, y) for x in range(columns) for y in range(rows)]


def town(junctions, cars, sends=(), lifetime=600, then=None):
    """A topology. The node at `junctions[n]` is "jn"; `sends` holds (time, from n, to n)."""

    def build():
        scenario = Scenario(trace(**{f"car{n}": car for n, car in enumerate(cars)}))
        for n, (x, y) in enumerate(junctions):
            own = tuple((time, len(cars) + to) for time, source, to in sends if source == n)
            node = scenario.add_rsu(f"j{n}", at=(x * BLOCK, y * BLOCK))
            node.install(DatagramSource(own, lifetime)).install(DatagramSink())
        if then:
            then(scenario)
        return scenario

    return build


def random_sends(junctions, count, start, stop, seed=1):
    random = Random(seed)
    times = (start + (stop - start) * n / count for n in range(count))
    return [(time, *random.sample(range(len(junctions)), 2)) for time in times]


def totals(finished):
    measures = finished.table("measures")
    return Counter(measures.groupby("key", observed=True)["value"].sum().astype(int).to_dict())


# A street that teaches its two nodes in seconds, for the back ends that run in real time.
BRISK = {
    "duration": 10,
    "radio.range": 50,
    "app.lifetime": 7,
    "app.retries": 0,
    "strategy.direct": False,
    "strategy.update_period": 0.5,
}


def brisk_street():
    """Two datagrams and an Interest cross a gap, in cars that come each way once a second."""
    cars = {
        f"car{n}{side}": [
            sample
            for start in range(n, 17, 5)
            for sample in ((start, -side * 120, 0), (start + 4, side * 120, 0), None)
        ]
        for n in range(5)
        for side in (1, -1)
    }
    scenario = Scenario(trace(**cars))
    west, east = scenario.add_rsu("west", at=(-60, 0)), scenario.add_rsu("east", at=(60, 0))
    send_datagrams(scenario, [west, east], count=2, start=9, stop=10)
    east.serve("/video")
    west.request("/video", start=9, rate=1)
    return scenario
