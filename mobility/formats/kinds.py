"""Which road users of a trace become stations: by default, the motor vehicles.

A trace gives each one's type, which is a name that someone chose, and not its class. So the class
is known only where the name says it, as those of SUMO's own types and of the data sets do.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from mobility.errors import InputError
from mobility.files import quoted
from mobility.formats.options import TraceOptions, option
from mobility.sumo.vehicle_classes import DEFAULT_TYPES, MOTOR, OTHERS, chosen_classes

_OTHER_NAMES = {
    "pedestrian": "ped peds pedestrians person walker",
    "bicycle": "bike bikes bicycles cyclist ebike",
    "rail": "train",
    "passenger": "car",
    "motorcycle": "motorbike moto",
}
_CLASS_OF_WORD = {name: name for name in MOTOR | OTHERS} | {
    word: name for name, words in _OTHER_NAMES.items() for word in words.split()
}


@lru_cache(4096)
def class_of(type_name: str) -> str | None:
    """The class that a type's name states, as in `bike_bicycle` or `DEFAULT_PEDTYPE`."""
    name = type_name.partition("@")[0]  # SUMO adds the id of a vehicle whose type was changed
    if name in DEFAULT_TYPES:
        return DEFAULT_TYPES[name]
    name = re.sub(r"(?i)motor[-_ ]?(bike|cycle)", " motorcycle ", name)
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    words = [*map("_".join, pairwise(words)), *words]  # rail_urban before rail
    found = [_CLASS_OF_WORD[word] for word in words if word in _CLASS_OF_WORD]
    # A `container_truck` is a truck.
    return next((known for known in found if known in MOTOR), found[0] if found else None)


def _classes_named(name: str) -> frozenset[str]:
    try:
        return chosen_classes(name)
    except InputError:
        return frozenset()  # it may be the name of a type


class Choice:
    """Says which types are wanted, and remembers who was left out."""

    def __init__(self, options: TraceOptions) -> None:
        self._asked = [name.strip() for name in options.classes if name.strip()]
        self._classes = set().union(*map(_classes_named, self._asked or ["motor"]))
        self._classes |= {"pedestrian"} if options.people else set()
        self.wants_people = "pedestrian" in self._classes
        self.wants_containers = "container" in self._classes
        self.types: set[str] = set()  # all that the file gave
        self._left_out: dict[str, set[str]] = defaultdict(set)

    def wants(self, type_name: str) -> bool:
        """Whether one of this type becomes a station. A name that says nothing is a car's."""
        self.types.add(type_name)
        if not type_name:
            return not self._classes or not self._classes <= {"pedestrian", "container"}
        is_named = type_name.partition("@")[0] in self._asked
        return is_named or (class_of(type_name) or "passenger") in self._classes

    def leave_out(self, type_name: str, ids: Iterable[str]) -> None:
        """Note vehicles that `wants` turned down."""
        self._left_out[type_name].update(ids)

    @property
    def advice(self) -> str:
        """How to read a file of which nothing was wanted."""
        if self._left_out:
            names = ", ".join(map(quoted, sorted(self._left_out)[:5]))
            return f". Its types ({names}) were left out: give {option('classes', 'all')}"
        return ". To read pedestrians, give --people (in a run: --set people=true)"

    def warnings(self) -> list[str]:
        """What a user might not expect of the choice."""
        if self._asked:
            unsure = sorted(name for name in self._left_out if name and not class_of(name))
            doubt = (
                f"left out the type(s) {', '.join(map(quoted, unsure[:5]))}, whose names state no "
                "class. To keep one, add its name to classes"
            )
            by_class = any(map(_classes_named, self._asked))
            return [doubt] * (bool(unsure) and by_class) + [
                f"classes: {quoted(name)} is neither a class of SUMO's nor a type in the file"
                for name in self._asked
                if name not in self.types and not _classes_named(name)
            ]
        if not (names := sorted(self._left_out)):
            return []
        return [
            f"left out {sum(len(self._left_out[name]) for name in names):,} road user(s) whose "
            f"type names no motor vehicle ({', '.join(map(quoted, names[:5]))}). To give them "
            f"radios, give {option('classes', 'all')}"
        ]
