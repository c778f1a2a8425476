"""A small town for live runs: a grid with signals, where A0 is at (0, 0) and D2 at (600, 400)."""

import os
from pathlib import Path

import numpy as np

import testbed
from mobility import city
from mobility.sumo.programs import run
from testbed import Application, Scenario

STREET = "A1B1 B1C1 C1D1"  # from west to east, through the middle
_ROUTES = f"""<routes>
<flow id="east" begin="0" end="60" period="6" departLane="0"><route edges="{STREET}"/></flow>
<flow id="north" begin="1" end="60" period="10"><route edges="B0B1 B1B2"/></flow>
<flow id="low" begin="2" end="60" period="20"><route edges="A0B0 B0C0 C0D0"/></flow>
</routes>"""
SETTINGS = {"duration": 100, "app.lifetime": 2, "app.retries": 0, "sumo.live": True}
END = 100


def make(folder, routes=_ROUTES, options=""):
    grid = ["--grid", "--grid.x-number=4", "--grid.y-number=3", "--grid.length=200"]
    more = ["--default.lanenumber=2", "--tls.set=B1", "--tls.cycle.time=30", "-o", "town.net.xml"]
    run("netgenerate", [*grid, *more], folder, "the town")
    (folder / "town.rou.xml").write_text(routes)
    (folder / "town.sumocfg").write_text(
        '<configuration><net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'
        f"{options}</configuration>"
    )
    return folder / "town.sumocfg"


def drive(town, setup=None, settings=None, strategy="flooding", where=None, **options):
    """A live run. `setup` is given the scenario, which has a unit at the signals."""

    def build():
        scenario = Scenario(city(town, **{"start": 0, **(where or {})}))
        scenario.add_rsu("rsu", at=(205, 205)).serve("/video")
        if setup:
            setup(scenario)
        return scenario

    return testbed.run(build, strategy, SETTINGS | (settings or {}), **options)


def at(time, action):
    """An application that calls `action(self)` once."""

    class Once(Application):
        def start(self):
            self.call_later(time - self.now, self.act)

        def act(self):
            action(self)

    return Once


def places(finished, seconds=range(END + 1)):
    """Where each car is at each second at which it is on the road."""
    trace, found = finished.trace(), {}
    for second in seconds:
        x, y, present = trace.positions(second)
        found |= {(trace.ids[n], second): (x[n], y[n]) for n in np.flatnonzero(present)}
    return {key: place for key, place in found.items() if key[0] != "rsu"}


def sumo_of(process):
    """The id of the process in which a run's SUMO is, if it has one yet."""
    for children in Path(f"/proc/{process or os.getpid()}/task").glob("*/children"):
        for child in children.read_text().split():
            if b"stepper.py" in Path(f"/proc/{child}/cmdline").read_bytes():
                return int(child)
    return None


def is_alive(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
