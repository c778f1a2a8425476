"""What is counted in each run. No formula of the paper's is in here."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from strategies.top_ccn.announcements import MPR, PMPR
from testbed import EVERYONE, Run
from topologies._npa import WARM_UP

KINDS = ("interest", "data", "control")
SLOT = 0.1  # seconds from one of the walker's Interests to the next


def _measured(run: Run, key: str) -> pd.DataFrame:
    measures = run.table("measures")
    return measures[measures["key"] == key]


def routing(run: Run) -> dict[str, Any]:
    """One round. TOP-CCN's is its start from nothing, less the CAs that only keep it alive."""
    types = _measured(run, "top_ccn_type").groupby("station")["value"].last()
    packets = run.summary["frames_control"] - len(_measured(run, "top_ccn_keep_alive"))
    multi_hop = len(_measured(run, "top_ccn_multi_hop"))
    is_top_ccn = not types.empty
    return {
        "round_packets": packets,
        "multi_hop": multi_hop if is_top_ccn else np.nan,
        "one_hop": packets - multi_hop if is_top_ccn else np.nan,
        "mprs": (types == MPR).sum() if is_top_ccn else np.nan,
        "pmprs": (types == PMPR).sum() if is_top_ccn else np.nan,
    }


def placements(run: Run) -> dict[str, Any]:
    """Each pair's first Interest, and its second, which stands for the 99 later ones."""
    frames, requests = run.table("frames"), run.table("requests")
    sent = frames["name"][frames["kind"] == "interest"].astype("str")
    asked = requests["name"].astype("str")
    first, later = (
        sent.str.endswith(end).sum() / max(1, asked.str.endswith(end).sum()) for end in ("/0", "/1")
    )
    return {"first_interest": first, "later_interest": later, "per_100": first + 99 * later}


def overhead(run: Run) -> dict[str, Any]:
    """Control packets count while consumers ask, and before that unless they only keep alive."""
    frames, end = run.table("frames"), run.scenario["settings"]["duration"]
    is_control = frames["kind"] == "control"
    idle = (_measured(run, "top_ccn_keep_alive")["time"] < WARM_UP).sum()
    control = (is_control & (frames["time"] <= end)).sum() - idle
    packets = (~is_control).sum() + control
    answered = run.table("requests")["satisfied"].sum()
    return {
        "control": control,
        "packets": packets,
        "packets_per_data": packets / answered if answered else np.nan,
        "megabytes": run.summary["bytes_sent"] / 1e6,
    }


def walk(run: Run) -> dict[str, Any]:
    """Packets in each tenth of a second of the walk. The set-up before it counts at time 0."""
    frames, end = run.table("frames"), run.scenario["settings"]["duration"]
    keep_alives = _measured(run, "top_ccn_keep_alive")["time"]
    slots = max(1, int((end - WARM_UP) / SLOT) + 1)

    def by_slot(times: "pd.Series[float]") -> Any:
        slot = np.floor((times.to_numpy() - WARM_UP) / SLOT + 1e-6).clip(min=0).astype(int)
        return np.bincount(slot, minlength=slots)[:slots]

    counts = {kind: by_slot(frames["time"][frames["kind"] == kind]) for kind in KINDS}
    counts["control"] -= by_slot(keep_alives)
    kept = by_slot(keep_alives[keep_alives >= WARM_UP])
    series = pd.DataFrame({"second": np.arange(slots) * SLOT, **counts, "keep_alive": kept})
    return {**overhead(run), "keep_alives": kept.sum(), "slots": series}


def loops(frames: pd.DataFrame) -> int:
    """How many names were unicast in a circle. Each name must have been asked for just once."""
    unicasts = frames[(frames["kind"] == "interest") & (frames["to"] != EVERYONE.address)]
    graphs: dict[str, TopologicalSorter[int]] = {}
    for name, station, to in unicasts[["name", "station", "to"]].to_numpy():
        graphs.setdefault(name, TopologicalSorter()).add(station, to)
    found = 0
    for graph in graphs.values():
        try:
            graph.prepare()
        except CycleError:
            found += 1
    return found


def healing(run: Run) -> dict[str, Any]:
    """Healed is when no request is lost any more, and no roadside unit floods or calls in vain."""
    frames, requests = run.table("frames"), run.table("requests")
    positions, stations = run.table("positions"), run.table("stations")
    fault = positions["time"][~positions["onward"]].min()
    of_rsus = frames["station"].isin(stations["station"][stations["role"] == "rsu"])
    is_astray = (frames["to"] == EVERYONE.address) | (frames["heard"] == 0)
    astray = frames["time"][of_rsus & is_astray & (frames["kind"] == "interest")]
    lost = requests["first_sent"][~requests["satisfied"]]
    since = requests["first_sent"] - fault
    two_rounds = 2 * run.scenario["settings"]["strategy.round_interval"]
    answered = requests["satisfied"].astype(float)
    over_time = answered.groupby((since // 2 * 2 + 1).rename("since_fault")).mean()
    return {
        "healed_s": max([fault, *astray, *lost]) - fault,
        "answered_before": answered[since < 0].mean(),
        "answered_during": answered[since.between(0, two_rounds)].mean(),
        "answered_after": answered[since > two_rounds].mean(),
        "loops": loops(frames),
        "over_time": over_time.loc[-4 : two_rounds + 4].rename("answered").reset_index(),
    }
