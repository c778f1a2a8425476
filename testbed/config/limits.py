"""How a setting states its meaning and its limits."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Setting:
    """A setting's description and limits, as in `Annotated[float, Setting("metres", above=0)]`.

    A setting may be a `bool`, `int`, `float`, `str`, `Literal[...]`, `Path` (an input file),
    `tuple[T, ...]` (given with commas), or any of these `| None`.
    """

    help: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
