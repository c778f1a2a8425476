"""The unthinned grid of `--full`."""

from typing import Any

SHARES = [0.02, 0.04, 0.08, 0.16, 0.32, 0.5, 0.7, 1.0]

THINNED = (
    "THINNED: whole runs have 2% of the cars listening, the paper's lowest share. Higher shares "
    "have short runs: 8, 32 and 100%, and in dense traffic 8 and 32%. --full makes whole runs "
    "from 2% to 100%."
)


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> list[str]:
    if not options["full"]:
        return [THINNED] * (scale == "paper")
    for name in sweeps.keys() - {"traffic", "variants"}:
        sweeps[name]["vary"]["consumers"] = SHARES
        if name.startswith("load"):  # which then shares its runs with `music` or `dense`
            sweeps[name]["set"] = dict(sweeps["music"]["set"])
    return []
