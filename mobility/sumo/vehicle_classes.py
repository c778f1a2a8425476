"""SUMO's vehicle classes, and which of them get radios."""

from collections.abc import Iterable

from mobility.errors import InputError

# SUMO gives `ignoring` and the custom classes the size and speed of a car.
MOTOR = frozenset({
    "passenger", "private", "taxi", "hov", "evehicle", "bus", "coach", "delivery", "truck",
    "trailer", "motorcycle", "moped", "emergency", "authority", "army", "vip", "custom1",
    "custom2", "ignoring",
})  # fmt: skip
OTHERS = frozenset({
    "bicycle", "scooter", "pedestrian", "wheelchair", "tram", "rail", "rail_urban",
    "rail_electric", "rail_fast", "subway", "cable_car", "ship", "aircraft", "drone", "container",
})  # fmt: skip
# The vehicle types that exist without being defined.
DEFAULT_TYPES = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_PEDTYPE": "pedestrian",
    "DEFAULT_RAILTYPE": "rail",
    "DEFAULT_CONTAINERTYPE": "container",
}
_GROUPS = {"motor": MOTOR, "all": MOTOR | OTHERS}
_RENAMED = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}


def current_name(name: str) -> str:
    """A class as SUMO calls it today. It still reads the older names."""
    return _RENAMED.get(name, name)


def chosen_classes(names: str | Iterable[str]) -> frozenset[str]:
    """The classes that a `classes` setting names. With no name, the motor vehicles."""
    chosen: set[str] = set()
    for name in " ".join([names] if isinstance(names, str) else names).replace(",", " ").split():
        known = current_name(name.lower())
        if known not in _GROUPS and known not in _GROUPS["all"]:
            raise InputError(
                f"classes: '{name}' is no vehicle class (vClass) of SUMO's. "
                f"Choose among motor, all, {', '.join(sorted(_GROUPS['all']))}"
            )
        chosen |= _GROUPS.get(known, {known})
    return frozenset(chosen) or MOTOR
