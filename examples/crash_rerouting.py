"""Do cars get past a crash sooner if they hear of it over NDN? Saves crash_rerouting.png.

A wreck blocks a street in Berlin-Adlershof for four minutes, and answers `/crash` with that street.
Equipped cars ask for it, and take another way. `--quick` makes only a few of the 90 runs.
"""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sumo import SUMO_HOME

import testbed
from mobility import city
from testbed.sweeps.statistics import estimate

SHARES, SEEDS = ((1,), (1,)) if "--quick" in sys.argv else ((0.25, 0.5, 0.75, 1), range(1, 11))
SETTINGS = {"sumo.live": True, "duration": 450, "radio.range": 120, "app.lifetime": 1}
CUT = ["--keep-edges.by-vclass=passenger", "--keep-edges.in-boundary=1100,800,1900,1550", "-W"]
BERLIN = f"{SUMO_HOME}/tools/game/DRT/osm.net.xml"  # © OpenStreetMap contributors
subprocess.run([f"{SUMO_HOME}/bin/netconvert", "-s", BERLIN, *CUT, "-o", "net.xml"], check=True)
Path("crash.sumocfg").write_text('<configuration><n v="net.xml"/><r v="cars.xml"/></configuration>')
Path("cars.xml").write_text("""<routes>
<trip id="wreck" depart="0" departPos="100" departSpeed="0" from="-142575700#0" to="334308447#2"/>
<flow id="car" end="200" probability="0.15" from="-142575655#7" to="334308447#2"/></routes>""")


class Wreck(testbed.Application):
    def start(self) -> None:
        self.serve("/crash")

    def on_interest(self, interest: testbed.Interest) -> None:
        if self.vehicle.speed == 0:
            self.reply(interest, self.vehicle.road.encode())


class Driver(testbed.Application):
    def start(self) -> None:
        self.asking = self.every(2, lambda: self.fetch("/crash", retries=0))

    def on_data(self, data: testbed.Data) -> None:
        self.asking.cancel()
        self.vehicle.reroute(avoid=data.content.decode())


class Direct(testbed.Strategy):  # nobody relays or caches, so only the wreck answers
    def after_receive_interest(self, entry: testbed.PitEntry, sender: testbed.Neighbour) -> None:
        if sender.is_local:
            self.send_interest(entry)

    def should_cache(self, data: testbed.Data, sender: testbed.Neighbour) -> bool:
        return False


def build(share: float = 0.5) -> testbed.Scenario:
    town = testbed.Scenario(city("crash.sumocfg", start=0))
    town.stop_car(wreck := town.station("wreck").install(Wreck), at=0, until=240)
    town.cars.remove(wreck)  # so that the rules pass it over
    town.each_car(lambda car: car.tag("driver"))
    town.each_car(lambda c: c.install(Driver), share=share, otherwise=lambda c: c.remove_radios())
    return town


def travel_time(strategy: object, share: float) -> tuple[float, float]:
    runs = [testbed.run(build, strategy, SETTINGS | {"share": share}, seed=seed) for seed in SEEDS]
    assert all(run.metrics["arrived_share"] == 1 for run in runs)
    found = estimate([run.by_tag["driver"]["travel_time_s"] for run in runs])
    return found.mean, found.high - found.mean


unequipped = travel_time("flooding", 0)
for strategy, label in (("flooding", "flooding"), (Direct, "only from the wreck itself")):
    means, errors = zip(unequipped, *(travel_time(strategy, s) for s in SHARES), strict=True)
    plt.errorbar((0, *SHARES), means, errors, marker="o", capsize=3, label=label)
    assert strategy is Direct or means[-1] < 0.8 * means[0]
plt.gca().set(xlabel="Share of cars equipped", ylabel="Mean travel time (s)", ylim=(0, None))
plt.legend(title=f"{len(SEEDS)} seeds, 95% intervals")
plt.savefig("crash_rerouting.png", dpi=150)
