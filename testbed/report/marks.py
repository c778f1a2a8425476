"""The lines and areas that a strategy drew, for the replay. Each shape is listed once."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.causes.excerpts import Excerpts
from testbed.collectors.store import Run
from testbed.report.labels import distinct

MOST_MARK_POINTS = 50_000  # for standing marks, and as many again for those of requests


class Marks:
    """`on_grid` turns metres into the page's units."""

    def __init__(self, run: Run, on_grid: Callable[[Any], Any]) -> None:
        self._run = run
        self._on_grid = on_grid
        self._numbers: dict[tuple[str, str], int] = {}
        self._by_name: dict[str, list[tuple[float, int, str, str]]] = {}
        self._room = MOST_MARK_POINTS
        self._shapes: list[dict[str, Any]] = []
        self.are_all_kept = True
        # [time, shape] for the marks without a name, in order of time.
        self.standing: list[tuple[float, int]] = []
        for rows in run.windowed("marks").read():
            first = rows[rows["name"] == ""].drop_duplicates(["label", "shape"])
            for time, text, shape in first[["time", "label", "shape"]].itertuples(index=False):
                is_new = (text, shape) not in self._numbers
                if is_new and (number := self._number(text, shape)) is not None:
                    self.standing.append((round(time, 3), number))
        self._room = MOST_MARK_POINTS

    @property
    def shapes(self) -> list[dict[str, Any]]:
        """Those that have been asked for so far, by their numbers."""
        labels = distinct(shape["label"] for shape in self._shapes)
        return [shape | {"label": labels[shape["label"]]} for shape in self._shapes]

    def prepare(self, interests: pd.DataFrame) -> None:
        """Say which Interests `during` will be asked about."""
        self._by_name.clear()
        wanted = Excerpts(self._run, interests).of("marks")
        for time, station, name, text, shape in wanted.itertuples(index=False):
            self._by_name.setdefault(name, []).append((time, station, text, shape))

    def during(self, name: str, stations: Collection[int], start: float, end: float) -> list[int]:
        """The shapes that some stations drew for a name between two times."""
        numbers = [
            self._number(text, shape)
            for time, station, text, shape in self._by_name.get(name, ())
            if station in stations and start <= time < end
        ]
        return [number for number in dict.fromkeys(numbers) if number is not None]

    def _number(self, text: str, shape: str) -> int | None:
        if (text, shape) not in self._numbers and (number := self._add(text, shape)) is not None:
            self._numbers[text, shape] = number
        return self._numbers.get((text, shape))

    def _add(self, text: str, shape: str) -> int | None:
        values = [float(value) for value in shape.replace(",", " ").split()]
        if not values or not all(map(math.isfinite, values)):
            return None
        points = np.reshape(values, (-1, 2))
        cost = len(points) + 10  # its label takes room too
        if cost > self._room:
            self.are_all_kept = False
            return None
        self._room -= cost
        self._shapes.append(
            {
                "label": text,
                "isArea": len(points) > 3 and values[:2] == values[-2:],
                "points": self._on_grid(points).astype(int).tolist(),
            }
        )
        return len(self._shapes) - 1
