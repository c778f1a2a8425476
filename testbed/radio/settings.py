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
        Setting("802.11 contention, a disc with no loss, or that program on mininet-wifi"),
    ] = "dcf"
    range: Annotated[
        float, Setting("metres; sets the transmit power", at_least=1, at_most=10_000)
    ] = 250.0
    channel: Annotated[
        Literal["tworay", "nakagami", "friis", "logdistance", "corner", "winner"] | Path,
        Setting("propagation model, or a FILE.py with path_loss(distance)"),
    ] = "tworay"
    count: Annotated[
        int, Setting("radios a station, each on its own channel", at_least=1, at_most=7)
    ] = 1
    standard: Annotated[
        Literal["802.11p", "802.11a", "802.11b"],
        Setting("OFDM at 10 MHz, OFDM at 20 MHz, or DSSS at 2.4 GHz"),
    ] = "802.11p"
    bitrate: Annotated[float, Setting("Mbit/s; one of the standard's rates", above=0)] = 6.0
    queue_limit: Annotated[
        int, Setting("frames that a radio holds", at_least=1, at_most=1_000_000)
    ] = 500
    queue_lifetime: Annotated[float, Setting("seconds that a frame may wait", above=0)] = 0.5
    tries: Annotated[
        int, Setting("transmissions of a unicast before giving up", at_least=1, at_most=255)
    ] = 7
    blind_relays: Annotated[
        bool, Setting("as in ns-3, a frame sent on at once finds even a busy channel idle")
    ] = False
    exponent: Annotated[
        float, Setting("path-loss exponent of logdistance", at_least=2, at_most=6)
    ] = 3.0
    buildings: Annotated[bool, Setting("whether the map's buildings weaken the signal")] = True
    wall_loss: Annotated[float, Setting("dB for each wall crossed", at_least=0, at_most=200)] = 9.0
    inside_loss: Annotated[
        float, Setting("dB for each metre inside a building", at_least=0, at_most=200)
    ] = 0.4
    rice_factor: Annotated[
        float,
        Setting("dB of steady over scattered power in corner's sight", at_least=-40, at_most=100),
    ] = 6.0
    power: Annotated[
        float | None, Setting("dBm sent; overrides radio.range", at_least=-100, at_most=100)
    ] = None
    sensitivity: Annotated[
        float, Setting("dBm of the weakest frame that is received", at_least=-130, at_most=0)
    ] = -82.0
    carrier_sense: Annotated[
        float | None, Setting("dBm from which the channel is busy", at_least=-130, at_most=0)
    ] = None
    noise_figure: Annotated[float, Setting("dB over thermal noise", at_least=0, at_most=60)] = 7.0
    antenna_height: Annotated[
        float, Setting("metres, for tworay and winner", at_least=0.1, at_most=1000)
    ] = 1.5
    shadowing: Annotated[
        float, Setting("dB of log-normal shadowing's deviation", at_least=0, at_most=20)
    ] = 0.0
    error_curve: Annotated[
        Path | None, Setting("a CSV of sinr_db,error_rate, in place of the theory")
    ] = None
    access: Annotated[
        Literal["dcf", "edca"], Setting("one queue a radio, or one for each of four priorities")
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
