"""Which stations a request had to reach, caches aside."""

from functools import cache

import pandas as pd

from testbed.collectors.store import Run
from testbed.ndn import names

Sources = tuple[int, ...]


class Producers:
    """Who had which names in a run, and since when."""

    def __init__(self, run: Run) -> None:
        # By prefix, the stations that have all that is under it.
        self._whole: dict[str, set[int]] = {}
        declared = run.table("applications").query("kind == 'producer'")
        for station, prefix in declared[~declared["only"]][["station", "prefix"]].to_numpy():
            self._whole.setdefault(prefix, set()).add(station)
        # A real program declares nothing, so it is known by what it answered.
        known = run.table("applications").query("kind in ('producer', 'forger')")["station"]
        for answers in run.windowed("answers").read():
            own = answers[~answers["cached"] & ~answers["station"].isin(known)]
            for station, name in own[["station", "name"]].drop_duplicates().to_numpy():
                self._whole.setdefault(names.parent(name), set()).add(station)
        self._published: dict[str, list[tuple[float, int]]] = {}
        for time, station, name in run.table("publications").itertuples(index=False):
            self._published.setdefault(name, []).append((time, station))

    def of(self, interests: pd.DataFrame) -> list[Sources]:
        """For each Interest, the stations that produced its name then; or else its destination."""
        producers, published = self._whole, self._published

        @cache
        def under(prefix: str) -> Sources:
            return tuple(sorted({s for p in names.prefixes(prefix) for s in producers.get(p, ())}))

        def of(name: str, time: float, destination: int) -> Sources:
            if destination >= 0:
                return (destination,)
            whole = under(name if name in producers else names.parent(name))
            if not published:
                return whole
            offers = (offer for p in names.prefixes(name) for offer in published.get(p, ()))
            return tuple(sorted({*whole, *(station for since, station in offers if since <= time)}))

        return list(map(of, *(interests[key].tolist() for key in ("name", "time", "destination"))))
