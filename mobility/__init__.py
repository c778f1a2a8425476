"""Traces, maps and movement models. Importing this needs numpy alone."""

from mobility.errors import InputError
from mobility.formats import read_trace
from mobility.formats.options import TraceOptions
from mobility.geo import GeoReference
from mobility.movement import Movement, Traffic
from mobility.replaying import replay
from mobility.streets import StreetMap
from mobility.trace import Trace
from mobility.track import Track

__all__ = [
    "GeoReference",
    "InputError",
    "Movement",
    "StreetMap",
    "Trace",
    "TraceOptions",
    "Track",
    "Traffic",
    "read_trace",
    "replay",
]
