"""Traces, maps and movement models."""

from mobility.errors import InputError
from mobility.movement import Movement, Traffic
from mobility.streets import StreetMap
from mobility.trace import Trace
from mobility.track import Track

__all__ = ["InputError", "Movement", "StreetMap", "Trace", "Track", "Traffic"]
