"""The settings with which stations protect themselves: a PIT limit and a signature check."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from testbed.apps.base import ApplicationPlan
from testbed.apps.producer import Producer
from testbed.config.limits import Setting
from testbed.config.settings import fields_of_class


class _PitSettings:
    size: Annotated[
        int | None, Setting("entries in each PIT; none for no limit", at_least=0, at_most=10**9)
    ] = None


class _SignatureSettings:
    check: Annotated[
        Literal["nowhere", "consumers", "everywhere"], Setting("which stations check signatures")
    ] = "nowhere"
    check_time: Annotated[
        float, Setting("seconds that a station takes for one check", at_least=0, at_most=60)
    ] = 0.001


DEFENCE_FIELDS = {
    **fields_of_class(_PitSettings, "pit."),
    **fields_of_class(_SignatureSettings, "signature."),
}


def check_time(values: Mapping[str, Any], applications: Sequence[ApplicationPlan]) -> float | None:
    """Seconds for a check on a station with these applications, or None if it makes none."""
    where = values["signature.check"]
    may_ask = any(not isinstance(app, Producer) for app in applications)
    checks = where == "everywhere" or (where == "consumers" and may_ask)
    return values["signature.check_time"] if checks else None
