"""What the sweep files cannot say: the radios of the paper's Table 2, and the unthinned grid."""

from typing import Any

ON_802_11A = ("mmm-vndn", "flooding", "best-route", "ncc")
RADIO_802_11A = {
    "radio.standard": "802.11a",
    "radio.bitrate": 24,
    "radio.range": 200,
    "radio.channel": "nakagami",
}

_LIFETIMES = [4, 8, 12]
_MANHATTAN = [20, 40, 60, 80, 100]
_FULL_CARS = {"manhattan": _MANHATTAN, "rules": _MANHATTAN, "luxembourg": [109, 180, 250, 320, 396]}


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> None:
    for name, sweep in sweeps.items():
        if not name.endswith("one-radio"):
            sweep["strategies"] = [_as_published(each) for each in sweep["strategies"]]
        if options["full"] and (cars := _FULL_CARS.get(name.partition("-")[0])):
            sweep["vary"] = {"producer": ["near", "far"], "cars": cars, "app.lifetime": _LIFETIMES}


def _as_published(choice: str | dict[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {"strategy": choice} if isinstance(choice, str) else choice
    if table["strategy"] not in ON_802_11A:
        return table
    return {**table, "set": {**RADIO_802_11A, **table.get("set", {})}}
