"""A radio's set-up as the media read it for each frame. Radios that are alike share one."""

from functools import cache

from testbed.radio.budget import link_budget, link_range
from testbed.radio.lookups import ErrorCurve, MeasuredCurve
from testbed.radio.propagation import Emission
from testbed.radio.radios import Radio
from testbed.radio.standards import ACK_BYTES, DATA_OVERHEAD, QOS_FIELD, STANDARDS


@cache
def error_curve(standard: str, bitrate: float) -> ErrorCurve:
    """The theory's curve for a bit rate, which takes a while to work out."""
    return ErrorCurve(STANDARDS[standard], bitrate)


class Transceiver:
    """Transceivers with the same `hearing` hear any sender equally far."""

    def __init__(self, radio: Radio, hearings: dict[object, int]) -> None:
        self.channel_number = radio.channel_number
        self.settings = settings = radio.settings
        self.budget = link_budget(settings)
        self.height = settings.antenna_height
        hearing = (self.height, settings.sensitivity, settings.noise_figure, settings.errors)
        self.hearing = hearings.setdefault(hearing, len(hearings))
        self.tries = settings.tries
        self.airtimes: dict[int, float] = {}
        self.range_squares: dict[int, float] = {}
        self.emissions: dict[float, Emission] = {}
        self.measured = None if settings.errors is None else MeasuredCurve(settings.errors)
        if settings.medium != "ideal":
            standard = STANDARDS[settings.standard]
            ack_rate = standard.ack_rate(settings.bitrate)
            self.ack_airtime = standard.airtime(ack_rate, ACK_BYTES)
            self.data_curve = error_curve(settings.standard, settings.bitrate)
            self.ack_curve = error_curve(settings.standard, ack_rate)

    def airtime(self, size: int) -> float:
        """Seconds for one try of a frame with so many bytes above the LLC header."""
        airtime = self.airtimes.get(size)
        if airtime is None:
            if size < 0:
                raise ValueError(f"a frame cannot hold {size} bytes")
            settings = self.settings
            has_qos = settings.access == "edca" and settings.medium != "ideal"
            whole = size + DATA_OVERHEAD + QOS_FIELD * has_qos
            airtime = STANDARDS[settings.standard].airtime(settings.bitrate, whole)
            self.airtimes[size] = airtime
        return airtime

    def range_square(self, receiver: "Transceiver") -> float:
        """The square of its range towards a receiver."""
        square = self.range_squares.get(receiver.hearing)
        if square is None:
            square = link_range(self.settings, receiver.settings) ** 2
            self.range_squares[receiver.hearing] = square
        return square

    def emission(self, height: float) -> Emission:
        """Its signal at antennas of that height."""
        emission = self.emissions.get(height)
        if emission is None:
            emission = self.emissions[height] = Emission(self.settings, height)
        return emission
