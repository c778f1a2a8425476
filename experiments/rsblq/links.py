"""What the trace says about a run's links: who could reach whom, and how long links lasted."""

from typing import Any

import numpy as np
import pandas as pd

from experiments._measures import measured, ratio
from mobility import Trace
from testbed import Run
from testbed.papers.toolkit import fewest_hops

STEP = 0.1  # seconds between looks at the trace
HORIZON = 40.0  # seconds for which a link is followed, if the run is twice as long
MOST_LINKS = 600  # of each kind, evenly thinned


def _places(trace: Trace, times: Any) -> Any:
    """Positions as complex numbers, by time and station."""
    return np.array([x + 1j * y for x, y, _ in map(trace.positions, times)])


def connectivity(run: Run) -> dict[str, float]:
    """Paths are looked for as each request is made; neighbours and speeds, once a second."""
    settings = run.scenario["settings"]
    places = _places(run.trace(), np.arange(int(settings["duration"]) + 1))
    linked = abs(places[:, :, None] - places[:, None, :]) <= settings["radio.range"]
    fewest, hops = fewest_hops(run), run.table("requests")["hops"].to_numpy()
    had_path = np.isfinite(fewest)
    # Both sides of the stretch must be of the same requests: the far ones fail more often.
    both = had_path & (hops > 0)
    return {
        "neighbours": linked.sum(axis=2).mean() - 1,
        "connected": ratio(had_path.sum(), len(had_path)),
        "fewest_hops": ratio(fewest[had_path].sum(), had_path.sum()),
        "stretch": ratio(hops[both].sum(), fewest[both].sum()),
        "mean_speed": abs(np.diff(places, axis=0)).mean(),
    }


def lifetimes(run: Run) -> pd.DataFrame:
    """RSBLQ's predictions beside what followed. `lasted` stops at `horizon`.

    Predictions made too late to be followed that long are left out, whatever became of them.
    """
    settings = run.scenario["settings"]
    horizon = min(HORIZON, settings["duration"] / 2)
    places = _places(run.trace(), np.arange(0, settings["duration"] + 3 * STEP, STEP))
    ahead = np.arange(round(horizon / STEP))
    parts = []
    for kind in ("predicted", "chosen"):
        # A station's two rows follow each other, but another station's may come between.
        who, how_long = (
            measured(run, f"{kind}_{key}").sort_values("station", kind="stable")
            for key in ("neighbour", "lifetime")
        )
        links = who.assign(predicted=how_long["value"].to_numpy())
        links = links[links["time"] <= settings["duration"] - horizon]
        links = links.iloc[:: len(links) // MOST_LINKS + 1]
        start = links["time"].to_numpy()
        steps = np.ceil(start / STEP).astype(int)[:, None] + ahead
        one, other = (links[end].to_numpy(dtype=int)[:, None] for end in ("station", "value"))
        is_broken = abs(places[steps, one] - places[steps, other]) > settings["radio.range"]
        lasted = np.where(is_broken.any(axis=1), is_broken.argmax(axis=1) * STEP, horizon)
        columns = {"predicted": links["predicted"].to_numpy(), "lasted": lasted}
        parts.append(pd.DataFrame({"link": kind, **columns, "horizon": horizon}))
    return pd.concat(parts, ignore_index=True)


def link_measures(run: Run) -> dict[str, Any]:
    """How well links' lifetimes were predicted; nothing if the strategy predicts none."""
    if measured(run, "predicted_lifetime").empty:
        return {}
    links = lifetimes(run)
    expected = links["predicted"].clip(upper=links["horizon"])
    is_chosen = links["link"] == "chosen"
    return {
        "links": links,
        "lifetime_error_s": (expected - links["lasted"]).abs()[~is_chosen].mean(),
        "ended_early": (links["lasted"] < expected / 2)[~is_chosen].mean(),
        "chosen_ended_early": (links["lasted"] < expected / 2)[is_chosen].mean(),
        "chosen_broken": (links["lasted"] == 0)[is_chosen].mean(),
        "epsilon": measured(run, "epsilon").groupby("station")["value"].last().mean(),
    }
