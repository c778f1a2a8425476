"""Which cache policies spare the server most? Saves cache_policies.png.

Cars ask for popular videos through four roadside units, which two routers join to a server.
"""

import matplotlib.pyplot as plt

import testbed
from testbed import Data, Placement, Scenario

SIZES = (10, 30, 90)
SETTINGS = {"duration": 60, "app.names": "zipf", "app.catalog": 300, "radio.medium": "ideal"}
SETTINGS |= {"metrics.start": 20}  # the stores fill first


class Edge(Placement):
    """A policy of our own: only roadside units keep Data."""

    def should_cache(self, data: Data, hops: int) -> bool:
        return self.role == "rsu"


def build(placement: str = "everywhere") -> Scenario:
    scenario = Scenario()
    server = scenario.add_server("server").serve("/video")
    policy = Edge if placement == "edge" else placement
    for side in range(2):
        router = scenario.add_server(f"router{side}").cache(placement=policy)
        scenario.wire(router, server, delay=0.01)
        for place in (2 * side, 2 * side + 1):
            rsu = scenario.add_rsu(f"rsu{place}", at=(1000 * place, 0)).cache(placement=policy)
            scenario.wire(rsu, router)
            car = scenario.add_car(f"car{place}", at=(1000 * place, 100))
            car.cache(size=0).request("/video")
    return scenario


def compare(key: str, choices: list[str], metric: str, axes: plt.Axes) -> dict[str, list[float]]:
    """Draw a line for each choice, over the sizes of the stores."""
    lines = {}
    for choice, marker in zip(choices, "os^D", strict=True):
        points = [SETTINGS | {key: choice, "cache.size": size} for size in SIZES]
        lines[choice] = [testbed.run(build, "best-route", each).metrics[metric] for each in points]
        axes.plot(SIZES, lines[choice], marker=marker, label=choice)
    axes.set(xlabel="Packets in each store", xlim=(0, None), ylim=(0, None))
    axes.legend()
    return lines


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
load = compare("cache.replacement", ["lru", "fifo", "lfu", "random"], "server_load", left)
left.set(title="Replacement", ylabel="Share of requests that reach the server")
saved = compare("placement", ["everywhere", "down", "probability", "edge"], "hops_saved", right)
right.set(title="Placement, with LRU", ylabel="Hops saved, of 3")
figure.savefig("cache_policies.png", dpi=150)

# With small stores it pays to be choosy, both in what to give up and in what to keep.
assert load["lfu"][0] < min(load["lru"][0], load["fifo"][0], load["random"][0])
assert saved["down"][0] > saved["everywhere"][0]
