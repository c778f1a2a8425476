"""The four priorities of a frame, which are 802.11's access categories, lowest first."""

from numbers import Integral
from typing import Literal

PRIORITIES = ("background", "best_effort", "video", "voice")
BACKGROUND, BEST_EFFORT, VIDEO, VOICE = range(4)

Priority = str | int
PriorityName = Literal["background", "best_effort", "video", "voice", 0, 1, 2, 3]  # as a setting

_NUMBERS: dict[object, int] = {
    key: number for number, name in enumerate(PRIORITIES) for key in (name, number)
}


def priority_number(priority: Priority) -> int:
    """0 to 3, from a name in `PRIORITIES` or such a number."""
    if isinstance(priority, str | Integral) and priority in _NUMBERS:
        return _NUMBERS[priority]
    raise ValueError(
        f"a priority is one of {', '.join(PRIORITIES)}, or 0 to 3 in that order, not {priority!r}"
    )
