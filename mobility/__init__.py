"""Traces, maps and movement models. Importing this needs numpy alone.

A topology names a `Movement`, which is a recipe: a model, a map to drive on, or a file to replay.
Once a run's length and seed are known it is realised as `Traffic`: a `Trace` of timed positions on
a `StreetMap`. `formats` reads traces from files, and `sumo` has them driven.
"""

from mobility.cities import bundled_city, busiest_junctions, city
from mobility.errors import InputError
from mobility.formats import read_trace
from mobility.formats.options import TraceOptions
from mobility.geo import GeoReference
from mobility.maps import input_files, read_map
from mobility.models import highway, manhattan_grid, random_waypoint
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
    "bundled_city",
    "busiest_junctions",
    "city",
    "highway",
    "input_files",
    "manhattan_grid",
    "random_waypoint",
    "read_map",
    "read_trace",
    "replay",
]
