"""What a reader must know about a strategy before trusting its place."""

from testbed import SweepResults

ORACLE, RADIOS, NOT_NDN, ELSEWHERE = "oracle", "extra radios", "not NDN", "out of its element"
SIGNS = {ORACLE: "*", RADIOS: "‡", NOT_NDN: "†", ELSEWHERE: "°"}

_THREE_RADIOS = (ELSEWHERE, "Its paper has three radios a car, and one consumer.")
_CARRIED = (
    ELSEWHERE,
    "It is made for a fixed node at every junction, and for minutes of delay. Here it falls back "
    "on connected paths, which are our addition and no part of its paper.",
)
_REMARKS = {
    "host-ip": (NOT_NDN, "It addresses hosts, and caches nothing."),
    "tcp-ip": (NOT_NDN, "It is TCP to the origin, and caches nothing."),
    "gpsr": (NOT_NDN, "It routes to a host's position."),
    "immm-vndn": _THREE_RADIOS,
    "mmm-vndn": _THREE_RADIOS,
    "hybrid-npa": (ELSEWHERE, "It is made for a mesh of roadside units that are linked by radio."),
    "rdv": _CARRIED,
    "mp-rdv": _CARRIED,
    "sadv": _CARRIED,
}


def marks_of(results: SweepResults) -> dict[str, dict[str, str]]:
    """For each strategy, its marks and their reasons. Oracles and radios come from the runs."""
    marks: dict[str, dict[str, str]] = {}
    for label, runs in results.runs.groupby("strategy", sort=False):
        own = marks[name := str(label)] = {}
        if name in results.oracles:
            own[ORACLE] = results.oracles[name]
        if (radios := runs["radios"].max()) > 1:
            own[RADIOS] = f"It sent on {radios:.0f} radios."
        own.update([_REMARKS[name]] if name in _REMARKS else [])
    return marks


def signed(label: str, marks: dict[str, dict[str, str]]) -> str:
    """A strategy's label, followed by the signs of its marks."""
    return label + "".join(SIGNS[mark] for mark in marks[label])
