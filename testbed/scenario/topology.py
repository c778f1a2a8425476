"""What a topology script builds: who is where, and who wants what. It knows no back end."""

import math
import os
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from mobility import Movement, Trace, Traffic
from mobility.movement import steady_ids
from testbed.apps.application import Application
from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.apps.consumer import Consumer
from testbed.apps.installed import installed
from testbed.apps.producer import Producer
from testbed.config.errors import InputError, unknown
from testbed.config.limits import Setting
from testbed.config.settings import Field, fields_of_class
from testbed.ndn import names
from testbed.ndn.driving import needs_live_sumo
from testbed.ndn.fib import MOST_LEARNT_PREFIXES
from testbed.ndn.signatures import signed_by
from testbed.radio.cellular import CellularPlan
from testbed.radio.radios import Radio, RadioMaker
from testbed.radio.settings import RadioSettings
from testbed.scenario.cache_settings import CacheWish, Preload
from testbed.scenario.cellular import MOST_LINKS, cellular_plan
from testbed.scenario.defences import DEFENCE_FIELDS
from testbed.scenario.live import CarRule, Equip, Incident
from testbed.scenario.load import check_load
from testbed.scenario.plan import Command, WirePlan

MOST_STATIONS = 50_000
MOST_RADIOS = 7  # of a station, and channels of a run: 802.11p has so many

# How many radios a station has; or for each of them, the settings that are its own.
Radios = int | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None

_APP_FIELDS = fields_of_class(AppSettings, "")
_TIME = Setting(at_least=0)
_COORDINATE = Setting(at_least=-1e8, at_most=1e8)


@dataclass(frozen=True)
class Conditions:
    """What the run has settled before its topology is built."""

    seed: int = 1
    duration: float = 60.0
    horizon: float = 72.0  # how much movement is needed
    app: AppSettings = field(default_factory=AppSettings)
    radio: RadioSettings = field(default_factory=RadioSettings)
    radio_maker: RadioMaker = field(default_factory=lambda: RadioMaker(RadioSettings()))
    check_time: float = 0.001
    is_live: bool = False  # SUMO runs beside the network


_conditions: ContextVar[Conditions] = ContextVar("conditions")


@contextmanager
def under(conditions: Conditions) -> Iterator[None]:
    """Scenarios made inside the block get these conditions, so scripts need not pass them on."""
    token = _conditions.set(conditions)
    try:
        yield
    finally:
        _conditions.reset(token)


def _number(key: str, value: Any, limits: Setting) -> float:
    return float(Field(key, float, None, limits).check(value))


def _name(prefix: str) -> str:
    try:
        return names.canonical(prefix)
    except (ValueError, AttributeError) as error:
        raise InputError(f"'{prefix}' is not an NDN name: {error}") from None


def _under(prefix: str, name: str) -> str:
    if not names.is_prefix(_name(prefix), name := _name(name)):
        raise InputError(f"{name} is not under {prefix}")
    return name


@lru_cache(maxsize=1)  # many consumers share one long list
def _all_under(prefix: str, among: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(_under(prefix, name) for name in among)


@cache
def _application(name: str) -> Any:
    """One that lives with the paper that it serves, which `testbed` cannot import."""
    return entry_points(group="vndn.applications")[name].load()


class Use(NamedTuple):
    """A strategy that a topology gives to a station, and where it says so."""

    strategy: Any
    settings: dict[str, Any]
    file: str
    line: int


class Node:
    """A car, roadside unit or server in a scenario. Each method returns the node, for chaining."""

    def __init__(self, id: str, role: str, radios: int, conditions: Conditions) -> None:
        self.id = id
        self.role = role
        self.radios = radios
        self.radio_changes: dict[int, dict[str, Any]] = {}
        self._tuning: dict[int, Radio] = {}
        self.applications: list[ApplicationPlan] = []
        self.uses: dict[str, Use] = {}  # by prefix
        self.commands: list[Command] = []
        self.tags: tuple[str, ...] = ()
        self.cache_wish = CacheWish()
        self.defences: dict[str, Any] = {}  # fields of its plan, in place of the run's settings
        self.ended: tuple[str, ...] = ()
        self._conditions = conditions

    def serve(
        self,
        prefix: str,
        *,
        only: Mapping[str, float] | None = None,
        signer: str | None = None,
        forged: bool = False,
        **settings: Any,
    ) -> "Node":
        """Answer every name under `prefix`, or `only` these, each from that second on.

        Its Data names `signer`, by default this station, and fails a check if it is `forged`.
        Other keywords override `app.*` settings.

        With `only`, the table `measures` gets the key `published NAME` as each name appears.
        """
        timed = None
        if only is not None:
            if len(only) > MOST_LEARNT_PREFIXES:
                raise InputError(f"only can hold at most {MOST_LEARNT_PREFIXES:,} names")
            timed = tuple((_under(prefix, n), _number(n, time, _TIME)) for n, time in only.items())
        own = self._settings(settings)
        signer = None if signer is None else _name(signer)
        forged = Field("forged", bool, False, Setting()).check(forged)
        signature = signed_by(own.signature, self.id, signer, forged)
        names_nobody = signer is not None and not signature.signer
        return self.install(Producer(_name(prefix), own, timed, signature, names_nobody))

    def request(
        self,
        prefix: str,
        *,
        start: float | None = None,
        stop: float | None = None,
        among: Sequence[str] | None = None,
        **settings: Any,
    ) -> "Node":
        """Ask for `prefix/0`, `prefix/1`, ..., or at random `among` these names under the prefix.

        With no `start`, the first request falls at a random moment of the first period. Other
        keywords override `app.*` settings: `request("/map", rate=1, names="zipf")`.
        """
        start = None if start is None else _number("start", start, _TIME)
        if among is not None and (isinstance(among, str) or not len(among)):
            raise InputError("among must be a list of one name or more")
        wanted = () if among is None else _all_under(prefix, tuple(among))
        own = self._settings(settings)
        return self.install(Consumer(_name(prefix), own, start, self._stop(stop), wanted))

    def listen(
        self, prefix: str, *, start: float = 0.0, stop: float | None = None, **settings: Any
    ) -> "Node":
        """Stream songs from under `prefix`. Other keywords set the player, or override `app.*`.

        The player asks for `prefix/SONG/CHUNK` in order, and again after each `app.lifetime` until
        a chunk comes; `app.rate` and `app.retries` do not apply. Playback stalls at a missing
        chunk. Songs follow Zipf's law, with the exponent at which the top 12% draw 88% of the
        choices, unless `zipf_exponent` is given. It measures `song_chosen`, `song_started`,
        `song_stalled`, `song_resumed` and `song_ended`, each with the song's number.
        """
        make = _application("listen")
        start = _number("start", start, _TIME)
        return self.install(make(_name(prefix), start, self._stop(stop), settings, self._settings))

    def install(
        self, application: type[Application] | ApplicationPlan, /, **settings: Any
    ) -> "Node":
        """Run an `Application` here. Keywords set its attributes, or override `app.*` settings."""
        if not isinstance(application, ApplicationPlan):
            application = installed(application, settings, self._settings)
        self.applications.append(application)
        return self

    def use(
        self, strategy: str | os.PathLike[str] | type, /, prefix: str = "/", **settings: Any
    ) -> "Node":
        """Forward the names under `prefix` by this strategy: a name, a file or a class.

        Other keywords are its settings. A later call for the same prefix takes its place.

        A file is looked for beside the topology, and then in the working directory.
        """
        if not isinstance(strategy, str | os.PathLike | type):
            raise InputError(f"use takes a strategy's name, file or class, not {strategy!r}")
        reference = strategy if isinstance(strategy, type) else os.fspath(strategy)
        caller = sys._getframe(1)
        where = (caller.f_code.co_filename, caller.f_lineno)
        self.uses[_name(prefix)] = Use(reference, settings, *where)
        return self

    def run(self, command: str | Sequence[str | os.PathLike[str]], *, start: float = 0.0) -> "Node":
        """Start a real program here, in emulation. A string is split into words; no shell runs."""
        words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
        if not words:
            raise InputError(f"the command for station '{self.id}' is empty")
        self.commands.append(Command(tuple(words), _number("start", start, _TIME)))
        return self

    def cache(
        self,
        size: int | None = None,
        replacement: str | os.PathLike[str] | type | None = None,
        placement: str | os.PathLike[str] | type | None = None,
        preload: Preload = (),
        **settings: Any,
    ) -> "Node":
        """Override the `cache.*` settings here, and start the store with the names in `preload`.

        A policy is a name, a file or a class. Other keywords are the policies' own settings.

        A file is looked for beside the topology first. Preloaded Data can be evicted like any
        other. It has the size, freshness and signature that `serve` gives its name, or else those
        of the `app.*` settings. For real content, `preload` a dictionary of names and bytes.
        """
        folder = Path(sys._getframe(1).f_globals.get("__file__") or "any").parent
        named = {"size": size, "replacement": replacement, "placement": placement}
        for key, value in ({k: v for k, v in named.items() if v is not None} | settings).items():
            self.cache_wish.choose(key, value, folder)
        self.cache_wish.add(preload)
        return self

    def limit_pit(self, size: int | None) -> "Node":
        """Drop the Interests that would need a PIT entry beyond `size`. None means no limit."""
        self.defences["pit_size"] = DEFENCE_FIELDS["pit.size"].check(size)
        return self

    def check_signatures(self, seconds: float | None = None) -> "Node":
        """Drop forged Data here. A check takes `seconds`, by default `signature.check_time`."""
        seconds = self._conditions.check_time if seconds is None else seconds
        self.defences["check_time"] = DEFENCE_FIELDS["signature.check_time"].check(seconds)
        return self

    def end_prefix(self, prefix: str) -> "Node":
        """Interests under `prefix` go to this station's programs, and are not relayed.

        Without this, an Interest that they do not answer at once is relayed too.
        """
        self.ended += (_name(prefix),)
        return self

    def radio(self, number: int | None = None, /, **settings: Any) -> "Node":
        """Give one radio, or each, its own `radio.*` settings or `channel_number`."""
        if not self.radios or number not in (None, *range(self.radios)):
            raise InputError(f"station '{self.id}' has no radio {number or 0}")
        for each in range(self.radios) if number is None else [number]:
            changes = self.radio_changes[each] = self.radio_changes.get(each, {}) | settings
            try:
                self._tuning[each] = self._conditions.radio_maker.own(each, changes)
            except InputError as error:
                raise InputError(f"radio {each} of station '{self.id}': {error}") from None
        return self

    def remove_radios(self) -> "Node":
        """Take its radios away. A car still drives, and counts in the traffic's results."""
        self.radios, self.radio_changes, self._tuning = 0, {}, {}
        return self

    @property
    def tuning(self) -> tuple[Radio, ...]:
        """Its radios, unless all are of the usual kind. Not part of the public interface."""
        usual = [Radio(number, self._conditions.radio_maker.usual) for number in range(self.radios)]
        own = [self._tuning.get(number, radio) for number, radio in enumerate(usual)]
        return () if own == usual else tuple(own)

    def tag(self, word: str) -> "Node":
        """Label the station. Its strategy finds the word in `self.tags`, and metrics are split by
        it.
        """
        self.tags += (str(word),)
        return self

    def _stop(self, stop: float | None) -> float:
        duration = self._conditions.duration
        return duration if stop is None else min(duration, _number("stop", stop, _TIME))

    def _settings(self, overrides: dict[str, Any]) -> AppSettings:
        for key in overrides:
            if key not in _APP_FIELDS:
                raise unknown("application setting", key, _APP_FIELDS)
        checked = {key: _APP_FIELDS[key].check(value) for key, value in overrides.items()}
        return replace(self._conditions.app, **checked)


class Scenario:
    """Cars that follow a movement, and the stations that are added to them.

    Attributes:
        cars: All cars. The moving ones come first, the longest on the road at the head.
        duration: The run's `duration`, in seconds.
        radio_range: The range of the run's radios, in metres.
        random: A `random.Random` that the run seeds. Use no other.
    """

    def __init__(self, movement: Movement | Trace | None = None) -> None:
        self._conditions = conditions = _conditions.get(Conditions())
        self.duration = conditions.duration
        self.radio_range = conditions.radio.range
        self.random = Random(f"{conditions.seed}/topology")
        self.nodes: dict[str, Node] = {}
        self._addresses: dict[str, int] = {}
        self.places: dict[str, tuple[float, float]] = {}
        self.wires: list[WirePlan] = []
        self.cellular_networks: list[CellularPlan] = []
        self.observed_ids: set[str] | None = None
        self.outages: dict[str, list[tuple[float, float]]] = {}
        self.warnings: list[str] = []
        self._car_rules: list[CarRule] = []
        self._incidents: list[Incident] = []
        self._movement = Trace.fixed({}) if movement is None else movement
        steady = steady_ids(movement)
        self.cars = [self._add(id, "car", None) for id in steady or self.traffic.trace.ids]
        self._moving = set(self.nodes)
        if not steady:
            # Longest on the road first, so that `cars[0]` makes a good consumer.
            order = sorted(range(len(self.cars)), key=lambda car: -self._time_on_the_road(car))
            self.cars = [self.cars[car] for car in order]

    @cached_property
    def traffic(self) -> Traffic:
        """The movement's `Traffic`, with its `trace` and `street_map`.

        It is made when first read. A run that is over a limit is refused before SUMO starts, unless
        the topology has read this.
        """
        if isinstance(self._movement, Trace):
            return Traffic(self._movement)
        check_load(self.applications)
        traffic = self._movement.realise(self._conditions.horizon, self._conditions.seed)
        self.warnings[:0] = traffic.warnings
        return traffic

    @property
    def applications(self) -> list[ApplicationPlan]:
        """Those of every station. Not part of the public interface."""
        return [app for node in self.nodes.values() for app in node.applications]

    def station(self, id: str | int) -> Node:
        """Any station, by its id."""
        if str(id) not in self.nodes:
            raise unknown("station", str(id), self.nodes)
        return self.nodes[str(id)]

    def add_car(self, id: str, at: tuple[float, float], *, radios: Radios = None) -> Node:
        """Add a car that stands still.

        `radios` is a number, by default `radio.count`, or a list with each radio's own settings.
        """
        self.cars.append(self._place(id, "car", at, radios))
        return self.cars[-1]

    def add_rsu(self, id: str, at: tuple[float, float], *, radios: Radios = None) -> Node:
        """Add a roadside unit. `radios` is as for `add_car`."""
        return self._place(id, "rsu", at, radios)

    def add_server(self, id: str, at: tuple[float, float] | None = None) -> Node:
        """Add a station with no radio, to be wired to others. `at` only places it on the map."""
        return self._add(id, "server", 0) if at is None else self._place(id, "server", at, 0)

    def wire(
        self,
        one: Node | str,
        other: Node | str,
        *,
        megabits: float = 100.0,
        delay: float = 0.001,
        queue: int | None = None,
        cost: int = 1,
    ) -> None:
        """Join two fixed stations by a full-duplex cable, of `megabits` a second and `delay`
        seconds.

        It drops frames that would queue for over 0.5 s or, if `queue` is given, that find so many
        waiting. Routes to a producer take the path of the least `cost`.
        """
        ids = [self.station(end.id if isinstance(end, Node) else end).id for end in (one, other)]
        if ids[0] == ids[1] or any(id in self._moving for id in ids):
            raise InputError(f"cannot wire '{ids[0]}' to '{ids[1]}': it takes two fixed stations")
        self.wires.append(
            WirePlan(
                (self._addresses[ids[0]], self._addresses[ids[1]]),
                _number("megabits", megabits, Setting(above=0)),
                _number("delay", delay, _TIME),
                Field("queue", int | None, None, Setting(at_least=1)).check(queue),
                Field("cost", int, None, Setting(at_least=0)).check(cost),
            )
        )

    def cellular(
        self,
        cars: Iterable[Node | str] | Node | str,
        server: Node | str,
        *,
        megabits: float = 20.0,
        delay: float = 0.02,
        loss: float = 0.0,
        uplink: float | None = None,
        cells: Iterable[tuple[float, float]] | None = None,
        reach: float | None = None,
        cost: int = 10,
    ) -> None:
        """Give stations a cellular link to a server. Each call makes a network of its own.

        A cell's cars share `megabits` a second down, and as much or `uplink` up. Each way, a frame
        takes `delay` seconds once it is sent, and is lost with the chance `loss`. A car uses the
        nearest of the `cells` within `reach` metres; without `cells`, one covers every place.
        `cost` is what the link adds to a route.
        """
        plan = cellular_plan(megabits, uplink, delay, loss, cells, reach)
        cost = Field("cost", int, None, Setting(at_least=0)).check(cost)
        hub, ids = self._ids(server)[0], self._ids(cars)
        if hub in self._moving or hub in ids:
            raise InputError(f"'{hub}' cannot serve a cellular network that it moves in, or is on")
        if len(self.wires) + len(ids) > MOST_LINKS:
            raise InputError(f"a scenario can hold at most {MOST_LINKS:,} wires and cellular links")
        for id in ids:
            ends, network = (self._addresses[id], self._addresses[hub]), len(self.cellular_networks)
            self.wires.append(WirePlan(ends, plan.megabits, plan.delay, None, cost, network))
        self.cellular_networks.append(plan)

    def observe(self, stations: Iterable[Node | str]) -> None:
        """Measure channel load and beacons only at these stations, far from an edge perhaps."""
        self.observed_ids = {*(self.observed_ids or ()), *self._ids(stations)}

    def _ids(self, stations: Iterable[Node | str] | Node | str) -> list[str]:
        several = [stations] if isinstance(stations, Node | str | int) else stations
        ids = (self.station(each.id if isinstance(each, Node) else each).id for each in several)
        return list(dict.fromkeys(ids))

    def switch_off(self, station: Node | str, at: float, until: float | None = None) -> None:
        """Make a fixed station absent from `at`, for good or `until` then. It keeps its state."""
        id = self.station(station.id if isinstance(station, Node) else station).id
        if id in self._moving:
            raise InputError(f"cannot switch '{id}' off: its trace says when it is on the road")
        start = _number("at", at, _TIME)
        end = math.inf if until is None else _number("until", until, Setting(above=start))
        outages = self.outages.setdefault(id, [])
        if any(start <= other_end and other_start <= end for other_start, other_end in outages):
            raise InputError(f"'{id}' is switched off twice at the same time")
        outages.append((start, end))

    def each_car(self, rule: Equip, *, share: float = 1.0, otherwise: Equip | None = None) -> None:
        """Call `rule(car)` for a random share of the cars, and `otherwise(car)` for the rest.

        That includes the cars that a live SUMO brings in later, and `cars` therefore lacks.
        """
        if not callable(rule) or not (otherwise is None or callable(otherwise)):
            raise InputError("each_car takes a function of a car, such as lambda car: car.tag('a')")
        stream = f"{self._conditions.seed}/each_car/{len(self._car_rules)}"
        share = _number("share", share, Setting(at_least=0, at_most=1))
        self._car_rules.append(CarRule(rule, otherwise, share, stream))
        self._car_rules[-1].apply(self.cars)

    def close_road(self, road: str, at: float, until: float | None = None) -> None:
        """Let no car enter a road from `at`, for good or `until` then. It needs `sumo.live`."""
        self._add_incident("close_road", "road", str(road), at, until)
        if str(road) not in (roads := {street.id for street in self.traffic.street_map.streets}):
            raise unknown("road", str(road), roads)

    def stop_car(self, car: Node | str, at: float, until: float | None = None) -> None:
        """Have a car brake and stand from `at`, for good or `until` then. It needs `sumo.live`."""
        self._add_incident("stop_car", "car", self._ids(car)[0], at, until)

    def _add_incident(self, what: str, kind: str, id: str, at: float, until: float | None) -> None:
        if not self._conditions.is_live:
            raise InputError(needs_live_sumo(what))
        start = _number("at", at, _TIME)
        end = math.inf if until is None else _number("until", until, Setting(above=start))
        incident = Incident(kind, id, start, end)
        if any(map(incident.overlaps, self._incidents)):
            raise InputError(f"{what} is given twice for '{id}' at the same time")
        self._incidents.append(incident)

    def _newcomer(self, id: str) -> Node:
        """A car that a live SUMO has brought in, as the rules have it."""
        while id in self.nodes:
            id += "_"
        car = self._add(id, "car", None)
        for rule in self._car_rules:
            rule.apply_to_newcomer(car)
        return car

    def warn(self, text: str) -> None:
        """Tell the user something, in the terminal and in the report."""
        self.warnings.append(text)

    def _place(self, id: str, role: str, at: tuple[float, float], radios: Radios) -> Node:
        x, y = (_number(f"the place of '{id}'", value, _COORDINATE) for value in at)
        node = self._add(id, role, radios)
        self.places[node.id] = (x, y)
        return node

    def _add(self, id: str, role: str, radios: Radios) -> Node:
        id = str(id)
        if id in self.nodes:
            raise InputError(f"there are two stations called '{id}'")
        if len(self.nodes) == MOST_STATIONS:
            raise InputError(f"a scenario can hold at most {MOST_STATIONS:,} stations")
        if radios is None:
            radios = self._conditions.radio.count
        own = [radios] if isinstance(radios, Mapping) else radios
        if not isinstance(own, list | tuple):
            own = [{}] * Field("radios", int, None, Setting(at_least=0, at_most=7)).check(own)
        if len(own) > MOST_RADIOS or not all(isinstance(each, Mapping) for each in own):
            raise InputError("radios must be a number, or up to 7 dictionaries of settings")
        self._addresses[id] = len(self.nodes)
        self.nodes[id] = Node(id, role, len(own), self._conditions)
        for number, settings in enumerate(own):
            if settings:
                self.nodes[id].radio(number, **settings)
        return self.nodes[id]

    def _time_on_the_road(self, car: int) -> float:
        spans = self.traffic.trace.presence(car)
        return round(sum(max(0.0, min(b, self.duration) - max(a, 0.0)) for a, b in spans), 6)
