"""The unthinned grid of `--full`."""

from typing import Any

SHARES = [0.02, 0.04, 0.08, 0.16, 0.32, 0.5, 0.7, 1.0]

_SHORTENED = ("duration", "stagger", "buffer")

THINNED = (
    "THINNED: whole runs have 2% of the cars listening, the paper's lowest share. Higher shares "
    "have short runs: 8, 32 and 100%; in dense traffic 8 and 32%. The small library has short "
    "runs only, at 2 and 8%. --full makes whole runs from 2% to 100%."
)


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> list[str]:
    """With `--full`, run every share of listeners at full length."""
    if not options["full"]:
        return [THINNED] * (scale == "paper")
    for name in sweeps.keys() - {"traffic", "traffic-variants", "variants"}:
        sweeps[name]["vary"]["consumers"] = SHARES
        if name not in ("music", "dense"):  # with which `load` and `load-dense` then share runs
            short = sweeps[name]["set"]
            sweeps[name]["set"] = {k: v for k, v in short.items() if k not in _SHORTENED}
            sweeps[name]["set"] |= sweeps["music"]["set"]
    return []
