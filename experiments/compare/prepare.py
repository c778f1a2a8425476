"""Who takes part, and where."""

from typing import Any

from testbed import InputError
from testbed.papers.toolkit import strategy_names

_HYBRIDS = ("cellular-fallback",)  # these roads have no cellular link, without which it floods
# As NFD has it, `ncc` relays nothing with one radio, which would tell nobody anything.
_RELAYING = {"ncc": {"strategy.same_radio": True, "strategy.spread_tries": True}}


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> None:
    """Enter every registered strategy; and after them the user's own, and the user's city."""
    roads, known = sweeps["roads"], strategy_names()
    own = [each for each in roads.get("strategies", []) if each["label"] not in known]
    names = (name for name in known if name not in _HYBRIDS)
    entered = ({"strategy": n, "set": _RELAYING[n]} if n in _RELAYING else n for n in names)
    roads["strategies"] = [*entered, *own]
    if files := {key: options[key] for key in ("map", "buildings") if options.get(key)}:
        if "map" not in files:
            raise InputError("--buildings needs --map")
        scenarios = roads["vary"]["scenario"]
        city = next(each for each in scenarios if each["label"] == "city")
        scenarios.append({"label": "own city", "set": city["set"] | files})
