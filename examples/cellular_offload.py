"""How much of the cellular traffic can NDN between cars take over? Saves cellular_offload.png.

Cars wander over a square kilometre and ask for popular pieces of a map. Each has a cellular link to
the server, and asks its neighbours first.
"""

import matplotlib.pyplot as plt

import testbed
from mobility import random_waypoint
from testbed import Scenario

CARS = (5, 10, 20, 40)
SETTINGS = {"duration": 30, "metrics.start": 15, "app.rate": 2, "app.names": "zipf"}
SETTINGS |= {"app.catalog": 200, "app.lifetime": 1, "cache.size": 30}


def build(cars: int = 20) -> Scenario:
    scenario = Scenario(random_waypoint(1000, cars))
    server = scenario.add_server("server").serve("/map")
    scenario.cellular(scenario.cars, server, megabits=20, delay=0.02)
    for car in scenario.cars:
        car.request("/map")
    return scenario


def measure(hops: int) -> list[dict]:
    points = [SETTINGS | {"cars": cars, "strategy.hops": hops} for cars in CARS]
    return [testbed.run(build, "cellular-fallback", each).metrics for each in points]


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
alone = [metrics["bytes_cellular"] for metrics in measure(0)]  # with no help from neighbours
saved = {}
for hops in (1, 2):
    found = list(zip(measure(hops), alone, strict=True))
    saved[hops] = [1 - metrics["bytes_cellular"] / whole for metrics, whole in found]
    left.plot(CARS, saved[hops], marker="o", label=f"searching {hops} hop" + "s" * (hops > 1))
    right.plot(CARS, [metrics["bytes_radio"] / whole for metrics, whole in found], marker="o")
    assert all(metrics["delivery_ratio"] > 0.99 for metrics, _ in found)
left.set(xlabel="Cars", ylabel="Share of the cellular bytes saved", ylim=(0, 1))
left.legend()
right.set(xlabel="Cars", ylabel="802.11p bytes ÷ cellular bytes without it", ylim=(0, None))
figure.savefig("cellular_offload.png", dpi=150)

# More neighbours hold more of the map between them.
assert 0 < saved[1][0] < saved[1][-1] < saved[2][-1]
