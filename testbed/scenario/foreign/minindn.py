"""Mini-NDN's topology files, wired and wireless.

    [SECTION]
    NAME: KEY=VALUE ...

A link's name is its two ends, as `a:b`. Mini-NDN folds every name to lower case.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from mobility.files import fault, quoted
from testbed.config.errors import unknown
from testbed.scenario.foreign.layout import Layout, ListedLink, ListedStation, Rows

_NODES = ("nodes", "switches", "stations", "cars", "accessPoints")
_SECTIONS = (*_NODES, "links", "faces", "adhocNetwork", "mobility", "wmediumd")
_HEADER = re.compile(r"\[\s*(\w[\w -]*?)\s*\]")
# tc's units. It takes a bare number for microseconds.
_SECONDS = {"ms": 1e-3, "us": 1e-6, "s": 1, "": 1e-6, "sec": 1, "secs": 1}
_SECONDS |= {"msec": 1e-3, "msecs": 1e-3, "usec": 1e-6, "usecs": 1e-6}
_UNLIMITED = 1e6  # Mbit/s, for a link with no `bw`
_QUEUE = 1000  # packets, in netem
# These set up NLSR, IP or logs, or a movement that only [mobility] would start.
_WITHOUT_EFFECT = (
    "radius", "angle", "network", "router", "ip", "ip6", "mac", "nfd-log-level", "nlsr-log-level",
    "min_x", "max_x", "min_y", "max_y", "min_v", "max_v", "min_speed", "max_speed", "speed",
    "moving", "use_htb", "failmode",
)  # fmt: skip
_MODES = {"a": {"radio.standard": "802.11a"}, "p": {"radio.standard": "802.11p"}}
_CHANNELS = {"logdistance": "logdistance", "friis": "friis", "tworayground": "tworay"}


@dataclass(frozen=True)
class _Entry:
    line: int
    names: list[str]
    values: dict[str, str]  # each is taken out as it is read


def _uncommented(text: str) -> str:
    return re.split(r"(?:^|\s)[#;]", text, maxsplit=1)[0].strip()


def recognises(rows: Rows) -> bool:
    """Whether these lines are a Mini-NDN topology."""
    headers = (_HEADER.fullmatch(_uncommented(text)) for _, text in rows)
    return any(found and found[1].lower() in map(str.lower, _NODES) for found in headers)


def read(file: Path, rows: Rows) -> Layout:
    """The nodes, links and radio settings."""
    layout = Layout(file, "Mini-NDN")
    sections = _sections(layout, rows)
    for section, entries in sections.items():
        for entry in entries if section in _NODES else ():
            _add_node(layout, section, entry)
    ids = _by_lower_case(layout)
    for entry in sections["links"]:
        _add_link(layout, entry, ids)
    radios = [*sections["stations"], *sections["cars"], *sections["accessPoints"]]
    _read_heights(layout, radios)
    _read_range(layout, radios)
    _read_network(layout, [*radios, *sections["adhocNetwork"]])
    for entry in sections["wmediumd"]:
        _read_propagation(layout, entry)
    for entry in sections.pop("faces"):
        layout.cannot_model("faces", entry.line, "unicast faces between chosen nodes ([faces])")
    for entry in sections.pop("mobility"):
        model = entry.values.get("model", "")
        layout.cannot_model("mobility", entry.line, f"Mininet-WiFi's mobility {model}".strip())
    _note_unread(layout, [entry for entries in sections.values() for entry in entries])
    return layout


def _sections(layout: Layout, rows: Rows) -> dict[str, list[_Entry]]:
    sections: dict[str, list[_Entry]] = {name: [] for name in _SECTIONS}
    spelt = {name.lower(): name for name in _SECTIONS}
    entries = None
    for line, row in rows:
        text = _uncommented(row)
        if header := _HEADER.fullmatch(text):
            if header[1].lower() not in spelt:
                raise fault(layout.file, line, str(unknown("section", header[1], _SECTIONS)))
            entries = sections[spelt[header[1].lower()]]
        elif text and entries is None:
            raise fault(layout.file, line, f"{quoted(text)} stands above the first [section]")
        elif text and entries is not None:
            _add_entry(layout, entries, line, text)
    return sections


def _add_entry(layout: Layout, entries: list[_Entry], line: int, text: str) -> None:
    words = " ".join(text.split()).replace(" :", ":")
    words = re.sub(r"""^([^\s=]+: ?)(["'])(.*)\2$""", r"\1\3", words)  # a: "_"
    words = re.sub(r"^([^\s=:]+:) (?!_(?: |$))([^\s=]+)(?= |$)(?! =)", r"\1\2", words)  # a: b
    first, *rest = re.sub(r" ?([=,]) ?", r"\1", words).split()
    name, colon, glued = first.rpartition(":")
    if colon and (glued == "_" or "=" in glued) and "=" not in name:  # no space after the colon
        first, rest = name, [glued, *rest]
    if "=" not in first:
        entries.append(_Entry(line, [name for name in first.split(":") if name], {}))
    elif entries:  # a long line, continued
        rest.insert(0, first)
    if not entries or not entries[-1].names:
        raise fault(layout.file, line, f"{quoted(text)} does not begin with a name")
    for word in rest:
        key, equals, value = word.partition("=")
        if word != "_" and not (key and equals and value):
            raise fault(layout.file, line, f"{quoted(word)} is not KEY=VALUE")
        if key.lower() in entries[-1].values:
            raise fault(layout.file, line, f"{key} is given twice")
        if equals:
            entries[-1].values[key.lower()] = value.strip("'\"")


def _position(layout: Layout, entry: _Entry) -> list[float]:
    parts = entry.values["position"].strip("()[]").split(",")
    if len(parts) not in (2, 3):
        cause = f"position is {quoted(entry.values['position'])}, not X,Y,Z in metres"
        raise fault(layout.file, entry.line, cause)
    return [*(layout.quantity(part, "a coordinate", entry.line) for part in parts), 0.0][:3]


def _add_node(layout: Layout, section: str, entry: _Entry) -> None:
    id, line = entry.names[0], entry.line
    if len(entry.names) > 1:
        cause = f"{quoted(':'.join(entry.names))} is no node's name. Links belong under [links]"
        raise fault(layout.file, line, cause)
    place = None
    if "position" in entry.values:
        x, y, _ = _position(layout, entry)
        place = x, y
    if section == "switches":
        what = f"the switch '{id}' (if ignored, switches forward and cache as NDN routers do)"
        layout.cannot_model("switches", line, what)
        layout.add(ListedStation(id, line, "switch", place))
    elif section == "nodes":
        layout.add(ListedStation(id, line, "router", place))
    elif section == "accessPoints":
        layout.add(ListedStation(id, line, "access point", place))
        layout.warnings.append(
            "an access point is a roadside unit here: it forwards and caches, and stations "
            "also hear each other directly"
        )
    else:
        layout.add(ListedStation(id, line, "station", place))


def _by_lower_case(layout: Layout) -> dict[str, str]:
    ids: dict[str, str] = {}
    for id, station in layout.stations.items():
        if (first := ids.setdefault(id.lower(), id)) != id:
            raise fault(layout.file, station.line, f"'{id}' and '{first}' are one name to Mini-NDN")
    return ids


def _add_link(layout: Layout, entry: _Entry, ids: dict[str, str]) -> None:
    line, values = entry.line, entry.values
    if len(entry.names) != 2:
        raise fault(layout.file, line, "a link begins with its two ends, as in a:b delay=10ms")
    one, other = (ids.get(name.lower(), name) for name in entry.names)
    ends = layout.ends(one, other, line)
    for key, units in (("loss", {"": 1, "%": 1}), ("jitter", _SECONDS)):
        if layout.amount(text := values.pop(key, "0"), key, line, units):
            layout.cannot_model(key, line, f"{key} on a link ({key}={text})")
    kinds = {layout.stations[id].kind: id for id in ends}
    if kinds.keys() == {"station", "access point"}:  # an association, not a cable
        layout.associations[kinds["station"]] = kinds["access point"]
        for key in ("delay", "bw", "max_queue_size"):
            if text := values.pop(key, ""):
                layout.cannot_model(key, line, f"{key}={text} on the radio link {one}:{other}")
        return
    delay = layout.amount(values.pop("delay", "0").lower(), "delay", line, _SECONDS)
    megabits = layout.positive(values.pop("bw", str(_UNLIMITED)), "bw", line)
    queue = layout.whole(values.pop("max_queue_size", str(_QUEUE)), "max_queue_size", line, 1)
    # Mini-NDN's routing takes a link's milliseconds for its cost.
    cost = max(1, math.ceil(round(delay * 1000, 6)))
    layout.links.append(ListedLink(ends, megabits, delay, queue, cost))


def _read_heights(layout: Layout, radios: list[_Entry]) -> None:
    placed = [(each, _position(layout, each)[2]) for each in radios if "position" in each.values]
    for entry, height in placed:
        if height != placed[0][1]:
            first = f"{placed[0][0].names[0]} is at z={placed[0][1]:g}"
            what = f"unequal heights ({first}, {entry.names[0]} at z={height:g})"
            layout.cannot_model("height", entry.line, what)


def _read_range(layout: Layout, radios: list[_Entry]) -> None:
    ranges: dict[float | None, _Entry] = {}
    for entry in radios:
        text = entry.values.pop("range", None)
        metres = None if text is None else layout.positive(text, "range", entry.line)
        if metres and not 1 <= metres <= 10_000:
            raise fault(layout.file, entry.line, f"range is {text}, not from 1 to 10,000 metres")
        ranges.setdefault(metres, entry)
    if len(ranges) > 1:
        first, second = (
            f"{entry.names[0]} has {f'range={metres:g}' if metres else 'none'}"
            for metres, entry in list(ranges.items())[:2]
        )
        what = f"unequal ranges ({first}, {second}; if ignored, all have radio.range)"
        layout.cannot_model("range", list(ranges.values())[1].line, what)
    elif None in ranges:
        layout.warnings.append("no range is given, so it is radio.range and not Mininet-WiFi's")
    elif ranges:
        layout.defaults["radio.range"] = next(iter(ranges))


def _read_network(layout: Layout, entries: list[_Entry]) -> None:
    """All radios share one network here, so the file's must be one too."""
    for key in ("ssid", "channel", "mode"):
        stated: dict[str, int] = {}
        for entry in entries:
            if key in entry.values:
                stated.setdefault(entry.values.pop(key), entry.line)
        for value, line in stated.items():
            if len(stated) > 1:
                layout.cannot_model(key, line, f"more than one {key} ({', '.join(stated)})")
            elif key == "mode" and value == "b":
                layout.defaults |= {"radio.standard": "802.11b", "radio.bitrate": 11}
            elif key == "mode" and value in _MODES:
                layout.defaults |= _MODES[value]
            elif key == "mode":
                what = f"mode={value} (if ignored, the radios follow radio.standard)"
                layout.cannot_model(key, line, what)


def _read_propagation(layout: Layout, entry: _Entry) -> None:
    model = entry.values.pop("propagation_model", "logDistance")
    if model.lower() in _CHANNELS:
        layout.defaults["radio.channel"] = _CHANNELS[model.lower()]
    else:
        layout.cannot_model("propagation_model", entry.line, f"propagation_model={model}")
    if text := entry.values.pop("propagation_exponent", ""):
        if 2 <= (exponent := layout.quantity(text, "propagation_exponent", entry.line)) <= 6:
            layout.defaults["radio.exponent"] = exponent
        else:
            what = f"propagation_exponent={text}, which is not from 2 to 6"
            layout.cannot_model("propagation_exponent", entry.line, what)


def _note_unread(layout: Layout, entries: list[_Entry]) -> None:
    idle = set()
    for entry in entries:
        for key, value in entry.values.items():
            if key in _WITHOUT_EFFECT:
                idle.add(key)
            elif key != "position" or entry.names[0] not in layout.stations:
                layout.cannot_model(key, entry.line, quoted(f"{key}={value}"))
    if idle:
        layout.warnings.append(f"these have no effect here: {', '.join(sorted(idle))}")
