"""Small trace files for the tests, and short ways to question them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import KDTree

from mobility import InputError, TraceOptions, read_trace


def fcd(steps):
    """FCD text from {time: [(id, x, y) or a ready element, ...]}, an element a line."""
    lines = ["<fcd-export>"]
    for time, cars in steps.items():
        lines.append(f'<timestep time="{time}"{"" if cars else "/"}>')
        for car in cars:
            is_ready = isinstance(car, str)
            lines.append(car if is_ready else '<vehicle id="{}" x="{}" y="{}"/>'.format(*car))
        lines += ["</timestep>"] * bool(cars)
    return "\n".join([*lines, "</fcd-export>\n"])


def write(folder, content, name="trace"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(folder, content, **options):
    return read_trace(write(folder, content), TraceOptions(**options))


def refusal(folder, content, **options):
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    assert str(folder) in str(caught.value)
    return str(caught.value)


def where(trace, name, time):
    """A station's place to the millimetre; None while it is absent."""
    x, y, present = (column[trace.ids.index(name)] for column in trace.positions(time))
    return (round(x, 3), round(y, 3)) if present else None


def content(trace):
    columns = (trace.offsets, trace.time, trace.x, trace.y, trace.onward)
    return trace.ids, *(column.tolist() for column in columns)


def distances_to_streets(traffic):
    """From each position in the trace to the nearest street's line, to within half a metre."""
    points = [
        np.linspace(start, end, 2 + int(math.dist(start, end)))
        for street in traffic.street_map.streets
        for start, end in pairwise(street.shape)
    ]
    cars = np.column_stack([traffic.trace.x, traffic.trace.y])
    return KDTree(np.concatenate(points)).query(cars)[0]
