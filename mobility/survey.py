"""What a trace means for a radio network, before anyone runs one on it.

Neighbours are stations within a range of each other on open ground. They are counted at evenly
spread instants: up to 200, and fewer for a crowd.
"""

from dataclasses import dataclass

import numpy as np

from mobility.trace import Floats, Indices, Trace

_MOST_INSTANTS, _FEWEST_INSTANTS = 200, 12
_POSITIONS_IN_ALL = 100_000
_MOST_PAIRS = 200_000


@dataclass(frozen=True, eq=False)
class Survey:
    """Counts at each instant, and speeds over the whole trace."""

    radio_range: float
    time: Floats
    present: Indices
    largest_group: Indices  # stations that can all reach each other, over any number of hops
    neighbours: Indices  # of every present station at every instant
    speeds: Floats  # of each leg, and 0 for parking after the last one
    seconds: Floats  # spent at each of those speeds

    def figures(self) -> dict[str, float | None]:
        """The summary. A figure with no samples is None."""
        several = self.present > 1
        has_legs, has_stations = self.seconds.sum() > 0, len(self.neighbours) > 0
        return {
            "present_mean": float(self.present.mean()),
            "present_max": int(self.present.max()),
            "speed_mean": float(np.average(self.speeds, weights=self.seconds))
            if has_legs
            else None,
            "speed_max": float(self.speeds.max()) if has_legs else None,
            "range": self.radio_range,
            "neighbours_mean": float(self.neighbours.mean()) if has_stations else None,
            "isolated_share": float((self.neighbours == 0).mean()) if has_stations else None,
            "connected_share": _mean((self.largest_group == self.present)[several] * 1.0),
            "largest_group_share": _mean(self.largest_group[several] / self.present[several]),
        }


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def _network(points: Floats, radio_range: float) -> tuple[Indices, int]:
    """Each point's neighbours, and the size of the largest connected group."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import Delaunay, KDTree

    if len(points) < 2:
        return np.zeros(len(points), dtype=np.int64), len(points)
    tree = KDTree(points)
    neighbours = tree.query_ball_point(points, radio_range, return_length=True) - 1
    if neighbours.sum() < 2 * _MOST_PAIRS:
        one, other = tree.query_pairs(radio_range, output_type="ndarray").T
    else:
        # The triangulation holds the minimum spanning tree, so it joins the same groups.
        corners = Delaunay(points - points[0], qhull_options="QJ").simplices
        one, other = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
        short = np.hypot(*(points[one] - points[other]).T) <= radio_range
        one, other = one[short], other[short]
    links = coo_array((np.ones(len(one)), (one, other)), shape=(len(points),) * 2)
    return neighbours, int(np.bincount(connected_components(links, directed=False)[1]).max())


def survey(trace: Trace, radio_range: float) -> Survey:
    """Survey a trace that has at least one station."""
    legs, last = trace.legs, trace.offsets[1:] - 1
    seconds = np.diff(trace.time)[legs]
    speeds = np.hypot(np.diff(trace.x), np.diff(trace.y))[legs] / seconds
    parked = float((trace.end - trace.time[last])[trace.onward[last]].sum())
    speeds, seconds = np.append(speeds, 0.0), np.append(seconds, parked)
    span = trace.end - trace.start
    crowd = seconds.sum() / span if span else len(trace.ids)
    count = int(np.clip(_POSITIONS_IN_ALL / max(crowd, 1), _FEWEST_INSTANTS, _MOST_INSTANTS))
    time = trace.start + span * (np.arange(count if span else 1) + 0.5) / count
    neighbours, largest = [], []
    for instant in time:
        x, y, present = trace.positions(instant)
        counts, group = _network(np.column_stack([x[present], y[present]]), radio_range)
        neighbours.append(counts)
        largest.append(group)
    sizes = np.array([len(counts) for counts in neighbours])
    return Survey(
        radio_range, time, sizes, np.array(largest), np.concatenate(neighbours), speeds, seconds
    )
