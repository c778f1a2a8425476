"""What is counted in each run. No formula of the paper's is in here."""

from typing import Any

import numpy as np
import pandas as pd

from experiments._measures import measured, ratio
from strategies.top_ccn.announcements import MPR, PMPR
from testbed import EVERYONE, Run
from topologies._npa import WARM_UP

KINDS = ("interest", "data", "control")
SLOT = 0.1  # seconds from one of the walker's Interests to the next


def routing(run: Run) -> dict[str, Any]:
    """One round. TOP-CCN's is its start from nothing, less the CAs that only keep it alive."""
    types = measured(run, "top_ccn_type").groupby("station")["value"].last()
    packets = run.summary["frames_control"] - len(measured(run, "top_ccn_keep_alive"))
    multi_hop = len(measured(run, "top_ccn_multi_hop"))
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
    idle = (measured(run, "top_ccn_keep_alive")["time"] < WARM_UP).sum()
    control = (is_control & (frames["time"] <= end)).sum() - idle
    packets = (~is_control).sum() + control
    answered = run.table("requests")["satisfied"].sum()
    return {
        "control": control,
        "packets": packets,
        "packets_per_data": ratio(packets, answered),
        "megabytes": run.summary["bytes_sent"] / 1e6,
    }


def crowding(run: Run) -> dict[str, Any]:
    """Where on the grid the unicasts go, and how many fail."""
    frames, stations = run.table("frames"), run.table("stations")
    unicasts = frames[frames["to"] != EVERYONE.address]
    first_row = stations["station"][stations["id"].astype(str).str.startswith("1-")]
    return {
        **overhead(run),
        "failed_unicasts": (unicasts["outcome"] == "retries_spent").sum(),
        "first_row": unicasts["station"].isin(first_row).mean(),
    }


def walk(run: Run) -> dict[str, Any]:
    """Packets in each tenth of a second of the walk. The set-up before it counts at time 0."""
    frames, end = run.table("frames"), run.scenario["settings"]["duration"]
    keep_alives = measured(run, "top_ccn_keep_alive")["time"]
    slots = max(1, int((end - WARM_UP) / SLOT) + 1)

    def by_slot(times: "pd.Series[float]") -> Any:
        slot = np.floor((times.to_numpy() - WARM_UP) / SLOT + 1e-6).clip(min=0).astype(int)
        return np.bincount(slot, minlength=slots)[:slots]

    counts = {kind: by_slot(frames["time"][frames["kind"] == kind]) for kind in KINDS}
    counts["control"] -= by_slot(keep_alives)
    kept = by_slot(keep_alives[keep_alives >= WARM_UP])
    series = pd.DataFrame({"second": np.arange(slots) * SLOT, **counts, "keep_alive": kept})
    own = {"set_up": counts["control"][0], "peak": (sum(counts.values()) + kept).max()}
    own["multi_hop"] = (measured(run, "top_ccn_multi_hop")["time"] < WARM_UP + SLOT).sum()
    return {**overhead(run), **own, "keep_alives": kept.sum(), "slots": series}
