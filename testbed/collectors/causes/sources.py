"""Which stations a request had to reach, caches aside."""

from collections.abc import Sequence
from functools import cache

from testbed.collectors.store import Run
from testbed.ndn import names

Sources = tuple[int, ...]
PUBLISHED = "published "


def destination_of(name: str) -> int | None:
    address = name[len("/datagram/") :].partition("/")[0] if name.startswith("/datagram/") else ""
    return int(address) if address.isdecimal() and len(address) < 10 else None


def sources_of(run: Run, wanted: Sequence[str], times: Sequence[float]) -> list[Sources]:
    """For each name, the stations that produce it at that time; for a datagram, its addressee."""
    producers, published = _producers(run), _published(run)

    @cache
    def under(prefix: str) -> Sources:
        return tuple(sorted({s for p in names.prefixes(prefix) for s in producers.get(p, ())}))

    def of(name: str, time: float) -> Sources:
        if (addressee := destination_of(name)) is not None and addressee < stations:
            return (addressee,)
        whole = under(name if name in producers else names.parent(name))
        if not published:
            return whole
        offers = (offer for prefix in names.prefixes(name) for offer in published.get(prefix, ()))
        return tuple(sorted({*whole, *(station for since, station in offers if since <= time)}))

    stations = len(run.table("stations"))
    return list(map(of, wanted, times))


def _producers(run: Run) -> dict[str, set[int]]:
    """By prefix, the stations that have all that is under it."""
    declared = run.table("applications").query("kind == 'producer'")
    whole = declared[~declared["only"]] if "only" in declared else declared
    producers: dict[str, set[int]] = {}
    for station, prefix in whole[["station", "prefix"]].to_numpy():
        producers.setdefault(prefix, set()).add(station)
    # A real program declares nothing, so it is known by what it answered.
    answers = run.table("answers")
    undeclared = answers[~answers["cached"] & ~answers["station"].isin(declared["station"])]
    for station, name in undeclared[["station", "name"]].drop_duplicates().to_numpy():
        producers.setdefault(names.parent(name), set()).add(station)
    return producers


def _published(run: Run) -> dict[str, list[tuple[float, int]]]:
    """By name, since when each station has had it, of those that serve only some names."""
    measures = run.table("measures")
    keys = [key for key in measures["key"].unique() if key.startswith(PUBLISHED)]
    rows = measures[measures["key"].isin(keys)]
    published: dict[str, list[tuple[float, int]]] = {}
    for key, time, station in rows[["key", "time", "station"]].to_numpy():
        published.setdefault(key.removeprefix(PUBLISHED), []).append((time, station))
    return published
