"""Does a warning need priority when the channel is full of video? Saves warning_priority.png.

Cars stand along a road, and each fetches a video from the nearest of three roadside units. The
first unit sends warnings for the whole road, which the cars pass on.
"""

import matplotlib.pyplot as plt

import testbed
from testbed import Scenario, Warnings

RATES = (5, 15, 30, 60)  # video requests a second, from each car
TIMES = tuple(1 + number / 10 for number in range(20))
SETTINGS = {"duration": 3, "app.lifetime": 0.5, "app.retries": 0, "radio.access": "edca"}


def build(priority: str = "voice") -> Scenario:
    scenario = Scenario()
    for number in range(3):
        rsu = scenario.add_rsu(f"rsu{number}", at=(100 + 400 * number, 10))
        rsu.serve(f"/video/{number}")
        rsu.install(Warnings, at=() if number else TIMES, radius=1000, priority=priority)
    for number in range(22):
        x = 50 * number
        car = scenario.add_car(f"car{number}", at=(x, 0))
        car.request(f"/video/{round((x - 100) / 400)}/{number}", arrivals="poisson")
        car.install(Warnings, priority=priority)
    return scenario


class OneHop(testbed.Strategy):
    """Cars ask their neighbours, and nobody relays video."""

    def after_receive_interest(self, entry: testbed.PitEntry, sender: testbed.Neighbour) -> None:
        if sender.is_local:
            self.send_interest(entry)


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
delays = {}
for priority, label in (("voice", "with priority"), ("best_effort", "without")):
    points = [SETTINGS | {"priority": priority, "app.rate": rate} for rate in RATES]
    runs = [testbed.run(build, OneHop, each) for each in points]
    delays[priority] = [run.metrics["warning_delay_ms"] for run in runs]
    left.plot(RATES, delays[priority], marker="o", label=label)
    curve = runs[-1].table("by_delay")
    right.plot(curve["delay_ms"], curve["reached"], label=label)
left.set(xlabel="Video requests a second, from each car", ylabel="Mean time to warn (ms)")
left.set(ylim=(0, None))
left.legend()
right.set(xscale="log", xlabel="Time since the warning (ms)", ylabel="Share of the road warned")
right.set(title=f"At {RATES[-1]} requests a second", ylim=(0, 1.03))
figure.savefig("warning_priority.png", dpi=150)

# Without priority a warning waits behind the video that its sender has queued.
assert delays["best_effort"][-1] > 3 * delays["voice"][-1]
