"""Who takes part, and where."""

from typing import Any

from testbed import InputError
from testbed.papers.toolkit import strategy_names

_HYBRIDS = ("cellular-fallback",)  # these roads have no cellular link, without which it floods
# As NFD has it, `ncc` relays nothing with one radio, which would tell nobody anything.
_RELAYING = {"ncc": {"strategy.same_radio": True, "strategy.spread_tries": True}}
_QUICK_RETRANSMITTING = ("sparse grid",)
_QUICK_SATURATED = {"duration": 6.5, "app.lifetime": 1}  # floods on a full channel are costly


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> None:
    """Enter every registered strategy; and after them the user's own, and the user's city."""
    known = strategy_names()
    names = [name for name in known if name not in _HYBRIDS]
    entered = [{"strategy": n, "set": _RELAYING[n]} if n in _RELAYING else n for n in names]
    files = {key: options[key] for key in ("map", "buildings") if options.get(key)}
    if files and "map" not in files:
        raise InputError("--buildings needs --map")
    for name in ("roads", "retransmitting"):
        sweep = sweeps[name]
        own = [each for each in sweep.get("strategies", []) if each["label"] not in known]
        sweep["strategies"] = [*entered, *own]
        scenarios = {each["label"]: each["set"] for each in sweep["vary"]["scenario"]}
        if files:
            scenarios["own city"] = scenarios["city"] | files
        if scale == "quick":
            scenarios["saturated"] = scenarios["saturated"] | _QUICK_SATURATED
            if name == "retransmitting":
                kept = (*_QUICK_RETRANSMITTING, "own city")
                scenarios = {label: each for label, each in scenarios.items() if label in kept}
        sweep["vary"]["scenario"] = [{"label": k, "set": each} for k, each in scenarios.items()]
