"""The whole grid of the paper's figures, of which experiment.toml has a few points."""

from collections.abc import Mapping
from typing import Any

from testbed import InputError

_REPETITIONS = 10
_EMULATED_RATE = 3.3  # each car that ever appears is a process, and this keeps them under 1,000
_POINTS = {
    "flush": [0, 0.01, 0.025],
    "rate": [3, 4, 5, 6, 7, 8],
    "packets": [1000, 10_000, 20_000, 30_000, 40_000, 50_000],
}


def prepare(sweeps: dict[str, dict[str, Any]], options: Mapping[str, Any], scale: str) -> list[str]:
    """Apply `--full` and `--seeds`, and say what falls short of the paper."""
    if options.get("full"):
        points = {k: v for k, v in _POINTS.items() if scale == "paper" or k != "packets"}
        for sweep in sweeps.values():
            sweep["vary"] |= {key: points[key] for key in sweep["vary"] if key in points}
            if scale == "paper":
                sweep["seeds"] = _REPETITIONS
    for given in options.get("seeds") or ():
        name, _, count = given.rpartition("=")
        if not (count.isdecimal() and len(count) < 5 and int(count)) or name not in ("", *sweeps):
            raise InputError(
                f"--seeds takes N or SWEEP=N, not '{given}'. The sweeps are {', '.join(sweeps)}"
            )
        for chosen in [name] if name else sweeps:
            sweeps[chosen]["seeds"] = int(count)
    if scale == "quick":
        city = "" if options.get("map") else "a city of 15 junctions, "
        return [
            f"The quick scale has {city}a shorter warm-up and fewer packets. "
            "Its verdicts say little about the paper's claims.",
            *(_thin_for_emulation(sweeps) if options.get("backend", "sim") != "sim" else ()),
        ]
    notes = []
    if not options.get("full"):
        notes.append(
            "THINNED: the scenario and its durations are the paper's, but the sweeps leave out the "
            "flush rate of 1%, all densities but 3 and 5 cars a minute, and all loads but 1,000 "
            "and 50,000 packets. Only Figures 11 and 14 have flushes. --full runs the whole grid."
        )
    if few := [f"{name} {s['seeds']}" for name, s in sweeps.items() if s["seeds"] < _REPETITIONS]:
        notes.append(f"FEWER REPETITIONS than the paper's {_REPETITIONS}: {', '.join(few)}.")
    return notes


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
