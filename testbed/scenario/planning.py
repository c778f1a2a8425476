"""From a request to a `RunPlan`. A scenario that cannot run is refused here, before it starts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mobility import Trace
from testbed.apps.base import AppSettings
from testbed.apps.producer import Producer
from testbed.config.errors import InputError
from testbed.config.settings import group
from testbed.radio.radios import RadioMaker
from testbed.radio.settings import RadioSettings
from testbed.scenario.caches import CachePlanner
from testbed.scenario.choices import StrategyChooser
from testbed.scenario.defences import check_time
from testbed.scenario.idle_settings import idle_settings
from testbed.scenario.live import live_plan
from testbed.scenario.load import check_load, unserved
from testbed.scenario.plan import CachePlan, RunPlan, StationPlan, StrategyPlan, wires_by_station
from testbed.scenario.plugins import (
    describe_error,
)
from testbed.scenario.request import Request, check_length, default_patience, explained_names
from testbed.scenario.routes import ways_to
from testbed.scenario.topology import MOST_RADIOS, Conditions, Node, Scenario, under

_Routes = tuple[tuple[str, int, int], ...]


def make_plan(request: Request) -> RunPlan:
    """Build the topology, and with it the movement."""
    values = request.settings
    duration = values["duration"]
    radio_maker = RadioMaker(RadioSettings(**group(values, "radio.")), request.workspace)
    conditions = Conditions(
        request.seed,
        duration,
        duration + default_patience(values),
        AppSettings(**group(values, "app.")),
        radio_maker.usual,
        radio_maker=radio_maker,
        check_time=values["signature.check_time"],
        is_live=values["sumo.live"],
    )
    scenario = _build(request, conditions)
    end = duration + max((app.patience for app in scenario.applications), default=0.0)
    check_length(end)
    if end > conditions.horizon:
        # Some consumer waits longer than `app.*` says, so more movement is needed.
        scenario = _build(request, replace(conditions, horizon=end))
    check_load(scenario.applications)
    _check_stations(scenario, request.topology.name)
    chooser = StrategyChooser(request)
    strategies = chooser.choose(scenario)
    with _blaming_the_topology(request):
        traffic = scenario.traffic
        planner = CachePlanner(values, request.workspace, scenario.applications, conditions.app)
        caches = [planner.plan(node.id, node.cache_wish) for node in scenario.nodes.values()]

    def station(
        node: Node, own: tuple[StrategyPlan, ...], cache: CachePlan, routes: _Routes = ()
    ) -> StationPlan:
        return StationPlan(
            node.id,
            node.role,
            node.radios,
            own,
            cache,
            tuple(node.applications),
            tuple(node.commands),
            routes,
            node.tags,
            node.defences.get("pit_size", values["pit.size"]),
            node.defences.get("check_time", check_time(values, node.applications)),
            ended=node.ended,
            tuning=node.tuning,
            is_observed=scenario.observed_ids is None or node.id in scenario.observed_ids,
        )

    def newcomer(id: str) -> StationPlan:
        with _blaming_the_topology(request), under(conditions), request.topology.script.active():
            node = scenario._newcomer(id)
            return station(node, chooser.of(node), planner.plan(node.id, node.cache_wish))

    parts = zip(scenario.nodes.values(), caches, _wired_routes(scenario), strict=True)
    stations = tuple(station(n, strategies[n.id], cache, routes) for n, cache, routes in parts)
    live = None
    if conditions.is_live:
        live = live_plan(scenario, request.topology.name, max(end, conditions.horizon), end)
    return RunPlan(
        seed=request.seed,
        duration=duration,
        end=end,
        stations=stations,
        wires=tuple(scenario.wires),
        trace=_whole_trace(scenario),
        street_map=traffic.street_map,
        radio=conditions.radio,
        strategy=request.strategy,
        shared=request.shared,
        credit=traffic.credit,
        has_nfd_nonces=values["ndn.nonces"] == "nfd",
        explained=explained_names(values),
        live=live,
        newcomer=newcomer if live else None,
        cellular=tuple(scenario.cellular_networks),
        warnings=tuple(dict.fromkeys([*scenario.warnings, *idle_settings(request, scenario)])),
    )


@contextmanager
def _blaming_the_topology(request: Request) -> Iterator[None]:
    topology = request.topology
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and not topology.is_users:
            raise
        message = describe_error(error, topology.file, with_type=not isinstance(error, InputError))
        raise InputError(message) from None


def _build(request: Request, conditions: Conditions) -> Scenario:
    topology = request.topology
    with _blaming_the_topology(request), under(conditions):
        scenario = topology.build(**{key: request.settings[key] for key in topology.fields})
    if not isinstance(scenario, Scenario):
        raise InputError(f"{topology.file}: build() must return a Scenario, not {scenario!r}")
    return scenario


def _check_stations(scenario: Scenario, topology: str) -> None:
    if not scenario.nodes:
        raise InputError(f"the topology {topology} has no stations")
    channels = {
        number
        for node in scenario.nodes.values()
        for number in [radio.channel_number for radio in node.tuning] or range(node.radios)
    }
    if len(channels) > MOST_RADIOS:
        raise InputError(f"{topology} uses {len(channels)} channel numbers; a run can have 7")
    if any(node.commands for node in scenario.nodes.values()):
        return
    if all(isinstance(app, Producer) for app in scenario.applications):
        scenario.warn("No station requests anything.")
    if any(app.may_serve for app in scenario.applications):
        return
    for prefix in unserved(scenario.applications):
        scenario.warn(f"No station serves {prefix}.")


def _wired_routes(scenario: Scenario) -> list[_Routes]:
    """For each station, the first wire of the cheapest wired path to each producer."""
    routes: list[list[tuple[str, int, int]]] = [[] for _ in scenario.nodes]
    wires_of = wires_by_station(scenario.wires)
    for source, node in enumerate(scenario.nodes.values()):
        if prefixes := [app.prefix for app in node.applications if isinstance(app, Producer)]:
            for here, wire, cost in ways_to(source, scenario.wires, wires_of):
                routes[here] += [(prefix, wire, cost) for prefix in prefixes]
    return [tuple(each) for each in routes]


def _whole_trace(scenario: Scenario) -> Trace:
    """The cars' trace and then the fixed stations. An unplaced server is drawn amid its wires."""
    ids, moving = list(scenario.nodes), scenario.traffic.trace
    places = {}
    near: dict[int, list[str]] = {}
    for wire in scenario.wires:
        for end in wire.ends:
            near.setdefault(end, []).extend(ids[each] for each in wire.ends)
    for address in range(len(moving.ids), len(ids)):
        points = [scenario.places[id] for id in near.get(address, ()) if id in scenario.places]
        x, y = scenario.places.get(ids[address]) or np.mean(points or [(0.0, 0.0)], axis=0)
        places[ids[address]] = (float(x), float(y))
    return moving.joined(_with_outages(Trace.fixed(places), scenario.outages))


def _with_outages(fixed: Trace, outages: Mapping[str, list[tuple[float, float]]]) -> Trace:
    if not outages:
        return fixed
    # Each station's times of going on and off, in turn.
    switches = [
        [0.0, *(time for span in sorted(outages.get(id, ())) for time in span if time < np.inf)]
        for id in fixed.ids
    ]
    counts = [len(times) for times in switches]
    return Trace(
        fixed.ids,
        np.cumsum([0, *counts], dtype=np.int64),
        np.concatenate(switches),
        np.repeat(fixed.x, counts),
        np.repeat(fixed.y, counts),
        np.concatenate([np.arange(count) % 2 == 0 for count in counts]),
    )
