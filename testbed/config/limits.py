"""How a setting states its meaning and its limits."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Setting:
    """Goes in `Annotated[float, Setting("metres", above=0)]`; `catalog` shows it."""

    help: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
