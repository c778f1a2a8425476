"""What the sweep files cannot say: each strategy's radio and wait, and the unthinned grid.

A sweep's name gives its set-up. `*-waiting`: the published radios, and the four floods wait before
they relay. `*-one-radio`: they wait too, and all have 802.11p. Any other: the published radios, and
no wait that the paper does not describe. A setting in the sweep file overrides these.
"""

from typing import Any

ON_802_11A = ("mmm-vndn", "flooding", "best-route", "ncc")
RADIO_802_11A = {
    "radio.standard": "802.11a",
    "radio.bitrate": 24,
    "radio.range": 200,
    "radio.channel": "nakagami",
}
OWN_PROTOCOLS = ("immm-vndn", "mmm-vndn")
FLOODS = ("flooding", "best-route", "ncc", "codie")

_LIFETIMES = [4, 8, 12]
_MANHATTAN = [20, 40, 60, 80, 100]
_FULL_CARS = {"manhattan": _MANHATTAN, "rules": _MANHATTAN, "luxembourg": [109, 180, 250, 320, 396]}


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> None:
    """Give each strategy its sweep's set-up, and with `--full` the paper's whole range."""
    for name, sweep in sweeps.items():
        sweep["strategies"] = [_set_up(each, name) for each in sweep["strategies"]]
        if options["full"] and (cars := _FULL_CARS.get(name.partition("-")[0])):
            sweep["vary"] = {"producer": ["near", "far"], "cars": cars, "app.lifetime": _LIFETIMES}


def _set_up(choice: str | dict[str, Any], sweep: str) -> dict[str, Any]:
    table: dict[str, Any] = {"strategy": choice} if isinstance(choice, str) else choice
    strategy = table["strategy"]
    floods_wait = sweep.endswith(("-waiting", "-one-radio"))
    settings: dict[str, Any] = {}
    if strategy in ON_802_11A and not sweep.endswith("-one-radio"):
        settings |= RADIO_802_11A
    if strategy == "ncc":
        # The paper's NCC relays by the radio that it heard on, which NFD's cannot.
        settings |= {"strategy.same_radio": True, "strategy.spread_tries": True}
    if strategy in OWN_PROTOCOLS or (strategy in FLOODS and not floods_wait):
        settings["strategy.max_wait"] = 0
    elif strategy == "flooding":
        # As in NFD. Otherwise the wait would cost it the Data that overtakes an Interest.
        settings["strategy.relay_early_data"] = True
    return {**table, "set": settings | table.get("set", {})}
