"""The `radio.*` settings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from testbed.config.errors import InputError, unknown
from testbed.config.limits import Setting
from testbed.radio.curves import Curve
from testbed.radio.standards import STANDARDS


@dataclass(frozen=True)
class RadioSettings:
    """A run's radio set-up, or one radio's own."""

    medium: Annotated[
        Literal["dcf", "ideal", "wmediumd"],
        Setting(
            "dcf is 802.11 with contention, ideal is a disc with no loss, and wmediumd is that "
            "program, on mininet-wifi only"
        ),
    ] = "dcf"
    range: Annotated[
        float,
        Setting(
            "the range in metres, from which the transmit power follows", at_least=1, at_most=10_000
        ),
    ] = 250.0
    channel: Annotated[
        Literal["tworay", "nakagami", "friis", "logdistance", "corner", "winner"] | Path,
        Setting("the propagation model, or a FILE.py with a function path_loss(distance)"),
    ] = "tworay"
    count: Annotated[
        int,
        Setting(
            "radios on each station; radio k is on channel k, and channels do not interfere",
            at_least=1,
            at_most=7,
        ),
    ] = 1
    standard: Annotated[
        Literal["802.11p", "802.11a", "802.11b"],
        Setting(
            "802.11p is 10 MHz wide at 5.9 GHz, 802.11a 20 MHz at 5.18 GHz, and 802.11b is DSSS "
            "at 2.412 GHz"
        ),
    ] = "802.11p"
    bitrate: Annotated[
        float,
        Setting(
            "Mbit/s; 802.11p has 3, 4.5, 6, 9, 12, 18, 24 and 27, 802.11a has twice those, and "
            "802.11b has 1 and 2",
            above=0,
        ),
    ] = 6.0
    queue_limit: Annotated[
        int,
        Setting("frames that may wait in each of a radio's queues", at_least=1, at_most=1_000_000),
    ] = 500
    queue_lifetime: Annotated[float, Setting("seconds that a frame may wait", above=0)] = 0.5
    tries: Annotated[
        int, Setting("transmissions of a unicast before giving up", at_least=1, at_most=255)
    ] = 7
    blind_relays: Annotated[
        bool,
        Setting(
            "as in ns-3, a frame that is queued at the instant when another is decoded draws no "
            "backoff, even if a third is still on the air"
        ),
    ] = False
    exponent: Annotated[
        float, Setting("the path-loss exponent of the logdistance channel", at_least=2, at_most=6)
    ] = 3.0
    buildings: Annotated[bool, Setting("whether the map's buildings weaken the signal")] = True
    wall_loss: Annotated[
        float, Setting("dB lost at each wall that a signal crosses", at_least=0, at_most=200)
    ] = 9.0
    inside_loss: Annotated[
        float, Setting("dB lost for each metre inside a building", at_least=0, at_most=200)
    ] = 0.4
    rice_factor: Annotated[
        float,
        Setting(
            "the ratio of steady to scattered power in dB, in line of sight on the corner channel",
            at_least=-40,
            at_most=100,
        ),
    ] = 6.0
    power: Annotated[
        float | None,
        Setting(
            "the transmit power in dBm; if it is given, the range follows from it",
            at_least=-100,
            at_most=100,
        ),
    ] = None
    sensitivity: Annotated[
        float,
        Setting("the weakest frame that a radio locks on to, in dBm", at_least=-130, at_most=0),
    ] = -82.0
    carrier_sense: Annotated[
        float | None,
        Setting(
            "the dBm of all signals together from which the channel is busy; by default -85 in 10 "
            "MHz and -82 in 20 MHz, or the sensitivity if that is lower; with an error curve, 20 "
            "dB over the sensitivity",
            at_least=-130,
            at_most=0,
        ),
    ] = None
    noise_figure: Annotated[
        float, Setting("dB over thermal noise, which is -104 dBm in 10 MHz", at_least=0, at_most=60)
    ] = 7.0
    antenna_height: Annotated[
        float,
        Setting(
            "the antennas' height in metres, for the tworay and winner channels",
            at_least=0.1,
            at_most=1000,
        ),
    ] = 1.5
    shadowing: Annotated[
        float,
        Setting(
            "the deviation of log-normal shadowing in dB, drawn anew for each frame and receiver",
            at_least=0,
            at_most=20,
        ),
    ] = 0.0
    error_curve: Annotated[
        Path | None,
        Setting(
            "a CSV file with the columns sinr_db and error_rate, in place of the theoretical rates"
        ),
    ] = None
    access: Annotated[
        Literal["dcf", "edca"],
        Setting("dcf gives a radio one queue, and edca one for each of four priorities"),
    ] = "dcf"
    # What the files of `error_curve` and `channel` hold, once a `RadioMaker` has read them.
    errors: Curve | None = field(default=None, repr=False)
    losses: Curve | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.standard not in STANDARDS:
            raise unknown("radio.standard", self.standard, STANDARDS)
        rates = STANDARDS[self.standard].rates
        if self.bitrate not in rates:
            others = [name for name, other in STANDARDS.items() if self.bitrate in other.rates]
            raise InputError(
                f"radio.bitrate: {self.standard} has no rate of {self.bitrate:g} Mbit/s. "
                f"Choose one of {', '.join(f'{rate:g}' for rate in rates)}"
                + (f", or set radio.standard={others[0]}" if others else "")
            )
