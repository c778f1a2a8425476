"""The paper's own metrics, from the tables of one run. docs/papers/mp-rdv.md defines them."""

import math

from experiments._measures import ratio
from strategies._carrying.datagrams import destination_of
from testbed import Run
from topologies._kyoto import BLOCKED

_LATE = 0.75  # of a packet's lifetime
_FATES = {
    "arrived": ("copies_arrived", "copies_duplicate"),
    "strayed": ("dropped_strayed",),
    "left_road": ("dropped_left_road",),
    "no_room": ("dropped_node_full", "dropped_car_full"),
    "expired": ("dropped_expired",),
    "rerouted": ("dropped_rerouted",),
}


def measure(run: Run) -> dict[str, float]:
    """The packets' delivery and delay, and what became of their copies."""
    requests, measures = run.table("requests"), run.table("measures")
    totals = measures.groupby("key", observed=True)["value"].sum()
    delays = requests["latency_ms"].dropna() / 1000

    def total(*keys: str) -> float:
        return sum(float(totals.get(key, 0)) for key in keys)

    made, packets = total("copies_made", "copies_resent"), len(requests)
    stations = run.table("stations")
    blocked = set(stations["station"][stations["id"].str.startswith(BLOCKED)])
    ends = zip(requests["station"], map(destination_of, requests["name"]), strict=True)
    is_open = [blocked.isdisjoint(pair) for pair in ends]
    arrivals = run.table("arrivals")
    relayed = arrivals["station"][arrivals["sender"] != arrivals["station"]].value_counts()
    busiest = relayed.iloc[: math.ceil((stations["role"] == "rsu").sum() / 10)].sum()
    jitter = run.metrics["jitter_ms"]
    return {
        "delay_s": delays.mean(),
        "delay_p95_s": delays.quantile(0.95),
        "jitter_s": math.nan if jitter is None else jitter / 1000,
        "copies": ratio(total("copies_carried"), packets),
        "carries": ratio(total("copies_arrived"), packets),
        "forks": ratio(total("packets_forked"), packets),
        "concentration": ratio(busiest, relayed.sum()),
        "delivered_open": requests["satisfied"][is_open].mean(),
        "late": ratio((delays > _LATE * run.scenario["settings"]["app.lifetime"]).sum(), packets),
        "unrouted": ratio(total("packets_unrouted"), packets),
        **{fate: ratio(total(*keys), made) for fate, keys in _FATES.items()},
        "lost_on_air": ratio(total("handovers_sent") - total("handovers_received"), made),
    }
