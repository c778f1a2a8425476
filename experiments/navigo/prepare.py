"""The unthinned grid of `--full`."""

from typing import Any

SHARES = [0.02, 0.04, 0.08, 0.16, 0.32, 0.5, 0.7, 1.0]

THINNED = (
    "THINNED: 2, 8, 32 and 100% of the cars listen, and in the densest traffic up to 32%. After a "
    "warm-up of 30 s, the window is 270 s with 2%, 120 s with 8% and 60 s above that. --full "
    "runs eight shares for 300 s each."
)


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> list[str]:
    """With `--full`, run every share of listeners at full length."""
    if not options["full"]:
        return [THINNED] * (scale == "paper")
    for name in sweeps.keys() - {"traffic", "traffic-variants", "variants", "emulated"}:
        sweeps[name]["vary"]["consumers"] = SHARES
    return []
