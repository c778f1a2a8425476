"""From a table's cells to samples: who is wanted, and the units of times and positions."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.errors import InputError
from mobility.files import quoted
from mobility.formats import data_sets
from mobility.formats.columns import Columns
from mobility.formats.kinds import class_of
from mobility.formats.options import SECONDS, option
from mobility.formats.samples import Samples
from mobility.formats.values import clock_seconds, date_seconds, decimal_mark, local_number
from mobility.sumo.vehicle_classes import MOTOR
from mobility.trace import Flags, Floats, Indices

Cells = dict[str, NDArray[Any]]  # by role: numbers, or text as objects

# Past each of these, a time in the next larger unit would be after the year 5138.
_EPOCH_UNITS = ((1e17, 1e-9, "nano"), (1e14, 1e-6, "micro"), (1e11, 1e-3, "milli"))
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d")
_MIXED = (
    "SUMO wrote people or containers into this table, but no attribute that tells them from "
    "vehicles, so all are stations. Have it write lane and type as well"
)
_MESOSCOPIC = (
    "no vehicle is on a lane, as in a mesoscopic run, so people and containers were told from "
    "vehicles only by the names of their types"
)
_DAY, _HOUR = 86_400, 3600


class Table:
    """Turns batches of cells into samples."""

    def __init__(
        self, samples: Samples, columns: Columns, station: str, delimiter: str = ""
    ) -> None:
        self.samples = samples
        self.columns = columns
        self._station = station  # for a table with no ids
        self._delimiter = delimiter
        self._mark = {"point": ".", "comma": ",", None: None}[samples.options.decimal]
        self._time_scale: float | None = None
        self._has_noon, self._last_clock = False, 0.0
        self._time_kind: str | None = None
        self._is_mesoscopic: bool | None = None
        self._types = data_sets.recorded_types(samples.file)
        self._scales = columns.scales
        if samples.options.coordinates not in (None, "metres"):
            self._scales = {}  # the option wins over a heading's unit
        if columns.in_degrees is not None:
            samples.coordinates = "degrees" if columns.in_degrees else "metres"
        elif columns.is_ngsim and not samples.options.coordinates:
            samples.coordinates = "feet"
            samples.warnings.append(
                "x and y were read as feet, as NGSIM has them. If they were converted, give "
                f"{option('coordinates', 'metres')}"
            )
        samples.warnings += columns.warnings
        samples.used |= {"columns", "people"} if columns.is_from_sumo else {"columns"}

    def add(self, cells: Cells, line: Indices) -> None:
        """Add the rows that are wanted."""
        self._mark = self._mark or self._find_mark(cells, line)
        time = self._times(cells, line)
        if "id" not in cells:
            cells["id"] = np.full(len(line), self._station, dtype=object)
        wanted = cells["id"] != ""
        if self.columns.is_from_sumo:
            self.samples.steps.append(np.unique(time))
            wanted = self._sumo_stations(cells, wanted)
        else:
            # SUMO's plain headings are anyone's, but its rows for empty steps hold only a time.
            if (nameless := ~wanted & ((cells["x"] != "") | (cells["y"] != ""))).any():
                raise self.samples.fault(line[np.argmax(nameless)], "the id is empty")
            wanted &= self._of_wanted_types(cells, wanted)
        line = line[wanted]
        names = ("the longitude", "the latitude") if self.columns.in_degrees else ("x", "y")
        x, y = (
            self._numbers(cells[axis][wanted], name, line) * self._scales.get(axis, 1)
            for axis, name in zip("xy", names, strict=True)
        )
        speed = np.full(len(line), math.nan)
        if "speed" in cells and (stated := cells["speed"][wanted] != "").any():
            speed[stated] = self._numbers(cells["speed"][wanted][stated], "speed", line[stated])
        station = self.samples.stations(cells["id"][wanted])
        self.samples.add(station=station, time=time[wanted], x=x, y=y, speed=speed, line=line)

    def _of_wanted_types(self, cells: Cells, rows: Flags) -> Flags:
        """Those of these rows whose type is wanted."""
        if "type" not in cells and not self._types:
            return rows & (not rows.any() or self.samples.choice.wants(""))
        types = cells.get("type")
        if types is None:
            types = np.array([self._types.get(name, "") for name in cells["id"]], dtype=object)
        kept = rows.copy()
        for kind in set(types[rows]):
            name = data_sets.NGSIM_CLASSES.get(kind, kind) if self.columns.is_ngsim else kind
            if not self.samples.choice.wants(name):
                kept &= ~(own := rows & (types == kind))
                self.samples.choice.leave_out(name, cells["id"][own])
        return kept

    def _sumo_stations(self, cells: Cells, named: Flags) -> Flags:
        """The rows of the vehicles, pedestrians and containers that are wanted."""
        choice = self.samples.choice
        if {"person", "person_x", "person_y"} <= cells.keys():  # as SUMO's xml2csv writes them
            wanted = self._of_wanted_types(cells, named)
            walks = (cells["person"] != "") & choice.wants_people
            for role, own in (("id", "person"), ("x", "person_x"), ("y", "person_y")):
                cells[role] = np.where(walks, cells[own], cells[role])
            return np.asarray(wanted | walks)
        # SUMO's own tables put people and containers in the vehicles' columns.
        types = cells.get("type", np.full(len(named), "", dtype=object))
        classes = np.array([class_of(kind) or "" for kind in types], dtype=object)
        is_container = classes == "container"
        is_person = (classes == "pedestrian") | (self._are_off_lane(cells, named) & ~is_container)
        return np.asarray(
            self._of_wanted_types(cells, named & ~is_person & ~is_container)
            | (named & is_person & choice.wants_people)
            | (named & is_container & choice.wants_containers)
        )

    def _are_off_lane(self, cells: Cells, named: Flags) -> Flags:
        """People are on an edge but on no lane. In a mesoscopic run, so is everyone."""
        nobody = np.zeros(len(named), dtype=np.bool_)
        subject = self.columns.sumo_subject
        if "lane" in cells or "edge" in cells:
            off: Flags = named & (cells["lane"] == "" if "lane" in cells else cells["edge"] != "")
            if "lane" in cells and "edge" in cells:
                off &= cells["edge"] != ""
        elif "tag" in cells and subject == "vehicle":
            return np.asarray(cells["tag"] != "vehicle")
        else:
            off = nobody
            if subject in ("person", "container") and "type" not in cells:
                self.samples.warnings.append(_MIXED)
        if self._is_mesoscopic is None and named.any():
            types = set(cells.get("type", ()))
            has_cars = subject == "vehicle" or not MOTOR.isdisjoint(map(class_of, types))
            self._is_mesoscopic = bool(has_cars and (off == named).all())
            if self._is_mesoscopic:
                self.samples.warnings.append(_MESOSCOPIC)
        return nobody if self._is_mesoscopic else off

    def _find_mark(self, cells: Cells, line: Indices) -> str:
        texts = [cells[role] for role in ("x", "y", "time") if cells[role].dtype == object]
        mark = decimal_mark(text for column in texts for text in column)
        if mark is None and self._delimiter == ",":
            k, text = next((k, t) for column in texts for k, t in enumerate(column) if "," in t)
            raise self.samples.fault(
                line[k],
                f"the comma in {quoted(text)} may be a decimal mark or set thousands apart. Say "
                f"which mark is the decimal one with {option('decimal', 'comma')}, or point",
            )
        return mark or ","

    def _numbers(self, cells: NDArray[Any], what: str, line: Indices) -> Floats:
        if cells.dtype != object or self._mark == ".":
            try:
                return cells.astype(np.float64)
            except ValueError:
                pass
        values = np.empty(len(cells))
        for k, text in enumerate(cells):
            try:
                values[k] = local_number(text, self._mark or ".")
            except ValueError:
                cause = f"{quoted(text)}, not a number" if text else "empty"
                raise self.samples.fault(line[k], f"{what} is {cause}") from None
        return values

    def _times(self, cells: Cells, line: Indices) -> Floats:
        column = cells["time"]
        if self._time_kind is None:
            self._time_kind = self._kind_of_time(column, "date" in cells)
            self.samples.is_dated |= self._time_kind == "date"
        if column.dtype.kind == "M":
            return np.asarray((column - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        if self._time_kind == "number":
            time = self._numbers(column, "the time", line)
            if self._time_scale is None:
                self._time_scale = self._given_scale(time[0]) or self._likely_scale(time, line)
            return time if self._time_scale == 1 else np.round(time * self._time_scale, 9)
        if "date" in cells and clock_seconds(column[0]) is not None:
            column = cells["date"].astype(str).astype(object) + " " + column
        seconds: dict[str, float] = {}
        for text, number in zip(column, line, strict=True):
            if text not in seconds:
                seconds[text] = self._moment(text, number)
        time = np.array([seconds[text] for text in column])
        if self._time_kind == "clock":
            self._refuse_midnight(time, line)
        return time

    def _given_scale(self, first: float) -> float | None:
        """The seconds in one unit of the time column, if an option or a heading says."""
        options, counts_frames = self.samples.options, self.columns.counts_frames
        may_count = counts_frames is None and first < 1e9  # no time since 1970 does
        if options.rate and (counts_frames or may_count):
            self.samples.used.add("rate")
            return 1 / options.rate
        if options.time_unit:
            self.samples.used.add("time_unit")
            return SECONDS[options.time_unit]
        if not counts_frames:
            return self.columns.scales.get("time")
        usual = data_sets.NGSIM_RATE if self.columns.is_ngsim else None
        if rate := data_sets.recorded_rate(self.samples.file) or usual:
            return 1 / rate
        advice = f"Give the frames a second with {option('rate', 'N')}"
        if not any(item.lower().startswith("time=") for item in options.columns):
            raise InputError(
                f"{self.samples.file}: the table counts frames, and has no times. {advice}"
            )
        self.samples.warnings.append(f"each frame was read as a second. {advice}")
        return 1.0

    def _likely_scale(self, time: Floats, line: Indices) -> float:
        self._refuse_spreadsheet_days(time, line)
        for least, scale, prefix in _EPOCH_UNITS:
            if time[0] > least:
                self.samples.warnings.append(f"times were read as {prefix}seconds since 1970")
                return scale
        return 1.0

    def _refuse_midnight(self, time: Floats, line: Indices) -> None:
        """Its end would be put first. A table of whole days, car after car, also steps back."""
        self._has_noon |= bool((time // _HOUR == 12).any())
        steps = np.diff(time, prepend=self._last_clock)
        self._last_clock = time[-1]
        if len(back := np.flatnonzero(steps < _HOUR - _DAY)) and not self._has_noon:
            raise self.samples.fault(
                line[back[0]], "the time passes midnight. Add the date, or count on past 24:00"
            )

    def _refuse_spreadsheet_days(self, time: Floats, line: Indices) -> None:
        steps = np.diff(np.unique(time))
        if 30_000 < time[0] < 60_000 and len(steps) and np.median(steps) < 0.0009:
            raise self.samples.fault(
                line[0],
                f"the time {time[0]:.12g} may be a spreadsheet's date, in days. If so, give "
                f"{option('time_unit', 'days')} or head the column time_days; "
                "if it holds seconds, give s in place of days",
            )

    def _kind_of_time(self, column: NDArray[Any], has_date: bool) -> str:
        if column.dtype != object:
            return "date" if column.dtype.kind == "M" else "number"
        self.samples.used.add("time_format")
        if self.samples.options.time_format or _PACKED_DATE.fullmatch(column[0]):
            return "date"
        if clock_seconds(column[0]) is not None:
            return "date" if has_date else "clock"
        return "date" if re.search(r"\d[-/:T]\d", column[0]) else "number"

    def _moment(self, text: str, line: int) -> float:
        try:
            if self._time_kind == "date":
                return date_seconds(text, self.samples.options.time_format)
            if (seconds := clock_seconds(text)) is not None:
                return seconds
        except (ValueError, re.error):
            pass
        if form := self.samples.options.time_format:
            raise self.samples.fault(
                line, f"the time {quoted(text)} does not match time_format '{form}'"
            )
        raise self.samples.fault(
            line,
            f"cannot read the time {quoted(text)}. Write seconds or ISO 8601 throughout, or give "
            f"""its form with {option("time_format", "'%d/%m/%Y %H:%M:%S'")}""",
        )
