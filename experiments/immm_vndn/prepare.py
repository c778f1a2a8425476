"""What the sweep files cannot say: each strategy's radio and settings, and the unthinned grid.

Strategies have the radios of the paper's Table 2, and relays do not wait. In a sweep named
`*-waiting` the four floods wait, and in `*-one-radio` all strategies wait and have 802.11p. A
setting in the sweep file overrides these.

The three floods on 802.11a would take most of the CPU time, and keep no routes that could age. So
with the thesis's consumer their runs are shorter. The names that are still open at the end then
weigh more, so no claim may hold on their ISR of distinct names alone.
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

_WAIT = 0.01  # seconds
_AS_DESCRIBED = {
    "best-route": {"strategy.same_radio": False},  # as in NFD, like ncc's default
    "ccvn": {"strategy.provider_defers": True},
}
_COSTLY = ("flooding", "best-route", "ncc")
_SHORTENED_IN = ("manhattan", "manhattan-waiting", "manhattan-one-radio", "lifetimes")
_SHORT = 30  # seconds
_MANHATTAN, _LUXEMBOURG = [20, 40, 60, 80, 100], [109, 180, 250, 320, 396]
_FULL_CARS = {"manhattan": _MANHATTAN, "rules": _MANHATTAN, "luxembourg": _LUXEMBOURG}


def prepare(sweeps: dict[str, dict[str, Any]], options: dict[str, Any], scale: str) -> None:
    """Give each strategy its sweep's set-up, and with `--full` the paper's whole range."""
    for name, sweep in sweeps.items():
        sweep["strategies"] = [_set_up(each, name) for each in sweep["strategies"]]
        if name in _SHORTENED_IN and scale == "paper" and not options["full"]:
            for table in sweep["strategies"]:
                if table["strategy"] in _COSTLY:
                    table["set"]["duration"] = _SHORT
        if options["full"] and (cars := _FULL_CARS.get(name.partition("-")[0])):
            sweep["vary"] |= {"cars": cars, "app.lifetime": [4, 8, 12]}
            if scale == "paper":
                sweep["set"]["duration"], sweep["seeds"] = 146, 5


def _set_up(choice: str | dict[str, Any], sweep: str) -> dict[str, Any]:
    table: dict[str, Any] = {"strategy": choice} if isinstance(choice, str) else choice
    strategy, is_one_radio = table["strategy"], sweep.endswith("-one-radio")
    settings: dict[str, Any] = dict(_AS_DESCRIBED.get(strategy, {}))
    if strategy in ON_802_11A and not is_one_radio:
        settings |= RADIO_802_11A
    waiting = FLOODS + OWN_PROTOCOLS if is_one_radio else FLOODS * sweep.endswith("-waiting")
    if strategy in waiting:
        settings["strategy.max_wait"] = _WAIT
        if strategy == "flooding":
            # As in NFD. Otherwise the wait would cost it the Data that overtakes an Interest.
            settings["strategy.relay_early_data"] = True
    return {**table, "set": settings | table.get("set", {})}
