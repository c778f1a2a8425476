"""What happened to one name, in words, from a stored run's tables. See docs/debugging.md."""

import difflib
import shlex
from collections.abc import Iterator
from functools import cached_property
from math import hypot, isnan
from typing import Any, NamedTuple

import pandas as pd

from testbed.collectors.causes import CAUSES
from testbed.collectors.migration import upgraded
from testbed.collectors.store import Run
from testbed.collectors.windows import trimmed
from testbed.config.errors import InputError
from testbed.config.invocation import command_here
from testbed.ndn import names
from testbed.ndn.narration import is_followed
from testbed.report import story_words as words
from testbed.report.text import counted, printable, shown
from testbed.scenario.request import explained_names

# The order of what happens in one instant.
_TIMED_OUT, _ASKED, _HEARD, _TAKEN_IN, _ANSWERED, _SATISFIED, _DECIDED, _SENT = range(8)
_NEAR = 0.005  # seconds by which a station's own line may lie outside a name's story
_MOST_NAMES = 5000  # among which a mistyped one is looked for


class _Line(NamedTuple):
    time: float
    order: int
    station: int
    text: str
    frame: int = -1  # stations that did the same with one frame share a line


def tell(run: Run, name: str) -> Iterator[str]:
    """The lines of a name's story. A name that the run never saw is refused."""
    try:
        name = names.canonical(name)
    except ValueError as error:
        raise InputError(f"{name} is not a name: {error}") from None
    return map(printable, _Story(upgraded(run), name).text())


class _Story:
    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name = run, name
        stations = run.table("stations")[["id", "role"]].itertuples(index=False)
        self.ids = [id if id[:1].isalpha() else f"{role} {id}" for id, role in stations]
        self.frames = [(row, False) for row in self._rows("frames")]
        self.frames += [(row, True) for row in self._rows("wired")]
        self.by_id = {row["frame"]: row for row, _ in self.frames}
        self.requests, self.arrivals = self._rows("requests"), self._rows("arrivals")
        self.is_full = is_followed(explained_names(run.scenario["settings"]), name)

    def _rows(self, table: str, also: Any = lambda rows: False) -> list[dict[Any, Any]]:
        if table not in self.run.summary["tables"]:
            return []
        windows = self.run.windowed(table).read()
        own = (trimmed(rows[(rows["name"] == self.name) | also(rows)]) for rows in windows)
        return [row for rows in own for row in rows.to_dict("records")]

    def text(self) -> list[str]:
        lines = [*self._asking(), *self._sending(), *self._forwarding()]
        if self.is_full:
            lines += self._recorded(lines)
        if not lines:
            raise self._unknown()
        together: dict[Any, list[_Line]] = {}
        lines.sort(key=lambda line: (round(line.time, 6), line.order))
        for number, line in enumerate(lines):
            key = (line.frame, line.text) if line.frame >= 0 else number
            together.setdefault(key, []).append(line)
        width = len(f"{max(line.time for line in lines):.6f}")
        told = [
            f"{first.time:{width}.6f} s  {self._listed([first, *others])} {first.text}"
            for first, *others in together.values()
        ]
        return [self._opening(), "", *told, *self._closing()]

    def _listed(self, lines: list[_Line]) -> str:
        *others, last = (self.ids[station] for station in sorted({line.station for line in lines}))
        return f"{', '.join(others)} and {last}" if others else str(last)

    def _opening(self) -> str:
        satisfied = sum(row["satisfied"] for row in self.requests)
        return (
            f"{self.name}: {counted(len(self.requests), 'request')}, {satisfied:,} satisfied, "
            f"{counted(len(self.frames), 'frame')}."
        )

    def _closing(self) -> Iterator[str]:
        if any(row["first_sent"] < self.run.warm_up for row in self.requests):
            yield from ("", f"Requests before {self.run.warm_up:g} s are in no metric.")
        if not self.is_full:
            setting = shlex.join(["--set", f"explain.names={self.name}"])
            command = command_here(self.run.scenario["command"])
            yield from ("", *words.HOW_TO_GET_MORE, f"  {command} {setting}")

    def _unknown(self) -> InputError:
        seen: dict[str, None] = {}
        under: dict[str, None] = {}
        for table in ("requests", "frames", "wired"):
            for rows in self.run.windowed(table).read(["name"]):
                for name in rows["name"].unique():
                    kept = under if names.is_prefix(self.name, name) else seen
                    if len(kept) < _MOST_NAMES:
                        kept[name] = None
        near = list(under)[:3] or difflib.get_close_matches(self.name, seen) or list(seen)[:3]
        advice = f" Give a whole name, such as {', '.join(near)}" if near else ""
        return InputError(printable(f"no packet of this run is named {self.name}.{advice}"))

    # What every run has

    def _asking(self) -> Iterator[_Line]:
        for row in self._rows("interests"):
            again = f" again (Interest {row['attempt'] + 1})" * bool(row["attempt"])
            text = f"asked for it{again}, and would wait {row['lifetime']:g} s."
            yield _Line(row["time"], _ASKED, row["station"], text)
            if not row["answered"]:
                end, got = min(row["deadline"], self.run.summary["ran_until"]), "got no Data"
                if row.get("poisoned"):
                    got = "had got only forged Data"
                text = f"{got} for the Interest of {row['time']:.6f} s.{self._cause(row)}"
                yield _Line(end, _TIMED_OUT, row["station"], text)
        for row in self.requests:
            if row["satisfied"]:
                source = " from a store" * bool(row.get("cached"))
                hops = counted(int(row["hops"]), "radio hop")
                text = f"had the Data{source} after {shown(row['response_ms'])} ms and {hops}."
                yield _Line(row["received"], _SATISFIED, row["station"], text)
            elif self.run.summary["format"] == 1:  # its Interests have no causes
                end = min(row["deadline"], self.run.summary["ran_until"])
                yield _Line(end, _ASKED, row["station"], f"gave up.{self._cause(row)}")

    def _cause(self, row: dict[str, Any]) -> str:
        if (cause := CAUSES.get(row.get("cause", ""))) is None:
            return ""
        where = f", at {self.ids[row['stopped_at']]}" if row["stopped_at"] >= 0 else ""
        return f" Cause: {cause.title}{where}. {cause.meaning}"

    def _sending(self) -> Iterator[_Line]:
        has_cells = "cellular" in self.run.summary["tables"]
        cellular = set(self.run.table("cellular")["link"]) if has_cells else set()
        for row, is_wired in self.frames:
            packet = f"the {words.KINDS[row['kind']]} ({row['size']:,} bytes)"
            link = "cellular link" if row["link"] in cellular else "wire"
            if row["to"] >= 0:
                how = f" by {link}" if is_wired else self._distance(row)
                text = f"sent {packet} to {self.ids[row['to']]}{how}."
            elif row["addressed_to"] in range(len(self.ids)):
                text = f"broadcast {packet}, meant for {self.ids[row['addressed_to']]}."
            else:
                text = f"broadcast {packet}."
            fate = words.wire_fate(row, link) if is_wired else words.radio_fate(row)
            yield _Line(row["time"], _SENT, row["station"], f"{text} {fate}".strip())

    @cached_property
    def _trace(self) -> Any:
        return self.run.trace()

    def _distance(self, row: dict[str, Any]) -> str:
        x, y, present = self._trace.positions(row["time"])
        one, other = row["station"], row["to"]
        metres = hypot(x[one] - x[other], y[one] - y[other])
        return f", {metres:,.0f} m away" if present[other] and not isnan(metres) else ""

    def _forwarding(self) -> Iterator[_Line]:
        for row in self._rows("publications"):
            yield _Line(row["time"], _ASKED, row["station"], "began to serve it.")
        for row in self.arrivals:
            if row["sender"] != row["station"]:
                text = f"took in the {words.KINDS[row['kind']]} from {self.ids[row['sender']]}."
                yield _Line(row["time"], _TAKEN_IN, row["station"], text, row["frame"])
        for row in self._rows("answers"):
            text = "answered from its store." if row["cached"] else "answered as a producer."
            yield _Line(row["time"], _ANSWERED, row["station"], text)
        for row in self._rows("incidents"):
            text = words.INCIDENTS.get(row["what"], f"noted: {row['what']}.")
            yield _Line(row["time"], _ANSWERED, row["station"], text)

    # What a run records for chosen names

    def _recorded(self, known: list[_Line]) -> list[_Line]:
        if not known:
            return []
        stations, times = {line.station for line in known}, [line.time for line in known]

        def is_related(rows: pd.DataFrame) -> Any:
            is_near = rows["time"].between(min(times) - _NEAR, max(times) + _NEAR)
            is_remark = (rows["event"] == "log") & is_near & rows["station"].isin(stations)
            return (rows["name"] == "") & (is_remark | rows["frame"].isin(list(self.by_id)))

        rows = self._rows("story", is_related)
        # Those that the station has a better line for.
        settled = {(row["station"], row["frame"]) for row in self.arrivals}
        settled |= {(row["station"], row["frame"]) for row in rows if row["event"] == "refused"}
        return [
            self._line(row)
            for row in rows
            if row["event"] != "heard" or (row["station"], row["frame"]) not in settled
        ]

    def _line(self, row: dict[str, Any]) -> _Line:
        frame, event = self.by_id.get(row["frame"]), row["event"]
        sender = row["other"] if frame is None else frame["station"]
        packet = "a packet" if frame is None else f"the {words.KINDS[frame['kind']]}"
        if 0 <= sender < len(self.ids) and sender != row["station"]:
            packet += f" from {self.ids[sender]}"
        text = words.event(event, row["text"], packet, row["value"])
        if event in ("heard", "overheard", "missed"):
            return _Line(row["time"], _HEARD, row["station"], text, row["frame"])
        return _Line(
            row["time"], _TIMED_OUT if event == "expired" else _DECIDED, row["station"], text
        )
