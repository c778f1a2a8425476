"""Seeded scenarios that reach most of the stack, and a digest of what happens in them.

`python -m tests.pinned.scenarios` prints the digests as digests.json holds them.
"""

import hashlib
import json
from random import Random

import numpy as np

import testbed
from mobility import Traffic, random_waypoint
from testbed import Scenario
from tests.harness import trace
from tests.strategies.towns import town
from tests.support import ROOT

STRATEGIES = sorted(page.stem for page in ROOT.glob("docs/strategies/*.md"))
COLUMNS = {
    "frames": "time station link to kind name size start end airtime tries outcome heard "
    "missed_weak missed_collision missed_busy missed_gone",
    "wired": "time station link to kind name size",
    "requests": "station consumer request name first_sent last_sent deadline attempts satisfied "
    "received hops had_path cause stopped_at",
}


def streets():
    """Cars come and go on a grid. A server is behind two roadside units, of which one fails."""
    lines = (0.0, 200.0, 400.0, 600.0)
    roads = [(2, *((x, y) for x in lines)) for y in lines]
    roads += [(4, *((x, y) for y in lines)) for x in lines]
    random, cars = Random(5), {}
    for number in range(20):
        line, start, speed = random.choice(lines), random.uniform(0, 400), random.uniform(8, 20)
        enters, leaves = max(0, random.uniform(-12, 6)), random.uniform(9, 40)
        ends = [(enters, start), (leaves, min(600, start + speed * (leaves - enters)))]
        samples = [(t, along, line) if number % 2 else (t, line, 600 - along) for t, along in ends]
        cars[f"car{number}"] = [*samples, None]

    class Driving:
        def realise(self, horizon, seed):
            return Traffic(trace(**cars), town(*roads))

    scenario = Scenario(Driving())
    server = scenario.add_server("server").serve("/video").serve("/map", payload=3000)
    for name, at in (("west", (0, 200)), ("east", (600, 400))):
        scenario.wire(scenario.add_rsu(name, at=at), server, megabits=10)
    scenario.switch_off("east", at=7, until=9)
    for car in scenario.cars[:3]:
        car.request("/video", start=3, names="zipf", catalog=15)
    scenario.cars[-1].request("/map", start=3, rate=1)
    return scenario


def field():
    """Cars wander, and one of them serves."""
    scenario = Scenario(random_waypoint(600, 14))
    scenario.cars[0].serve("/video")
    for number, car in enumerate(scenario.cars[1:4]):
        car.request(f"/video/{number}", start=3)
    return scenario


COMMON = {"duration": 10, "app.rate": 4, "app.lifetime": 1, "cache.size": 8}
SCENARIOS = {
    "streets": (streets, {}),
    "streets-ideal": (streets, {"radio.medium": "ideal", "app.arrivals": "poisson"}),
    "fading": (field, {"radio.channel": "nakagami", "radio.count": 2, "radio.queue_limit": 2}),
}


def digests(scenario, strategy):
    build, settings = SCENARIOS[scenario]
    finished = testbed.run(build, strategy, COMMON | settings, seed=3)
    return {name: _digest(finished.table(name), words.split()) for name, words in COLUMNS.items()}


def _digest(table, columns):
    digest = hashlib.sha256()
    for name in columns:
        values = table[name]
        if values.dtype.kind == "f":  # to 10 ns, so that another libm gives the same
            values = np.round(values * 1e8 + 0.137).fillna(-1).astype("int64")
        digest.update(" ".join(map(str, values.tolist())).encode())
    return f"{len(table)} rows, {digest.hexdigest()[:16]}"


if __name__ == "__main__":
    found = {f"{s} in {name}": digests(name, s) for s in STRATEGIES for name in SCENARIOS}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
