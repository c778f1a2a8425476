"""What the options change in the sweeps, and the settings that all of RDV's runs share."""

from collections.abc import Iterable, Mapping
from typing import Any

from testbed import InputError

_REPETITIONS = 10
_EMULATED_RATE = 3.3  # each car that ever appears is a process, and this keeps them under 1,000
# The paper's 70% is near the 0.9³ of three junctions, so without these such links come and go.
_STABLE = {"link_hysteresis": 0.1, "survive_loops": True}
_POINTS = {
    "flush": [0, 0.01, 0.025],
    "rate": [3, 4, 5, 6, 7, 8],
    "packets": [1000, 10_000, 20_000, 30_000, 40_000, 50_000],
}


def prepare(sweeps: dict[str, dict[str, Any]], options: Mapping[str, Any], scale: str) -> list[str]:
    """Apply `--city`, `--full` and `--seeds`, and say what falls short of the paper."""
    for sweep in sweeps.values():
        sweep["strategies"] = [_with_stable_links(each) for each in sweep["strategies"]]
    if scale == "realtime":
        if given := [name for name in ("map", "city", "full") if options.get(name)]:
            raise InputError(f"--{given[0]} does not apply to the realtime scale")
        _set_seeds(sweeps, options.get("seeds") or ())
        return ["Four crossings, fast cars and short timers stand in for the paper's city."]
    notes = []
    if city := options.get("city") or options.get("map"):
        sweeps["city"]["set"]["map"] = city
    else:
        del sweeps["city"]
        notes.append("No real city was run. --city FILE.osm adds one.")
    if options.get("full"):
        points = {k: v for k, v in _POINTS.items() if scale == "paper" or k != "packets"}
        for sweep in sweeps.values():
            sweep["vary"] |= {key: points[key] for key in sweep["vary"] if key in points}
            if scale == "paper":
                sweep["seeds"] = _REPETITIONS
    _set_seeds(sweeps, options.get("seeds") or ())
    if scale == "quick":
        city = "" if options.get("map") else "a city of 15 junctions, "
        return [
            *notes,
            f"The quick scale has {city}a shorter warm-up and fewer packets.",
            *(_thin_for_emulation(sweeps) if options.get("backend", "sim") != "sim" else ()),
        ]
    if not options.get("full"):
        notes.append(
            "THINNED: the scenario and its durations are the paper's, but the sweeps have only "
            "some of its densities and loads, and not each at every flush rate. --full runs the "
            "whole grid."
        )
    if few := [f"{name} {s['seeds']}" for name, s in sweeps.items() if s["seeds"] < _REPETITIONS]:
        notes.append(f"FEWER REPETITIONS than the paper's {_REPETITIONS}: {', '.join(few)}.")
    return notes


def _with_stable_links(strategy: str | dict[str, Any]) -> str | dict[str, Any]:
    """Its own settings win."""
    entry: dict[str, Any] = {"strategy": strategy} if isinstance(strategy, str) else strategy
    if entry["strategy"] not in ("rdv", "mp-rdv"):
        return strategy
    own = entry.get("set", {})
    return entry | {"set": own | {"strategy": _STABLE | own.get("strategy", {})}}


def _set_seeds(sweeps: dict[str, dict[str, Any]], wishes: Iterable[str]) -> None:
    for given in wishes:
        name, _, count = given.rpartition("=")
        if not (count.isdecimal() and len(count) < 5 and int(count)) or name not in ("", *sweeps):
            raise InputError(
                f"--seeds takes N or SWEEP=N, not '{given}'. The sweeps are {', '.join(sweeps)}"
            )
        for chosen in [name] if name else sweeps:
            sweeps[chosen]["seeds"] = int(count)


def _thin_for_emulation(sweeps: dict[str, dict[str, Any]]) -> list[str]:
    for sweep in sweeps.values():
        if rates := sweep["vary"].get("rate"):
            sweep["vary"]["rate"] = sorted({min(rate, _EMULATED_RATE) for rate in rates})
        else:
            sweep["set"]["rate"] = _EMULATED_RATE
    return [
        f"THINNED for emulation: at most {_EMULATED_RATE} cars a minute enter at each road end, "
        "where the simulator has 5. Expect a lower delivery ratio."
    ]
