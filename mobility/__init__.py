"""Traces, maps and movement models."""

from mobility.errors import InputError
from mobility.movement import Movement, Traffic
from mobility.streets import StreetMap
from mobility.trace import Trace

__all__ = ["InputError", "Movement", "StreetMap", "Trace", "Traffic"]
