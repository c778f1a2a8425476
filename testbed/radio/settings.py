"""The `radio.*` settings."""

from dataclasses import dataclass
from typing import Annotated, Literal

from testbed.limits import Setting


@dataclass(frozen=True)
class RadioSettings:
    """One radio set-up, shared by all stations of a run."""

    medium: Annotated[
        Literal["dcf", "ideal"], Setting("802.11 contention, or a disc with no loss")
    ] = "dcf"
    range: Annotated[
        float, Setting("metres; sets the transmit power", at_least=1, at_most=10_000)
    ] = 250.0
    channel: Annotated[
        Literal["tworay", "nakagami", "friis", "logdistance"], Setting("propagation model")
    ] = "tworay"
    count: Annotated[
        int, Setting("radios a station, each on its own channel", at_least=1, at_most=7)
    ] = 1
