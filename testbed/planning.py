"""From a request to a `RunPlan`. A scenario that cannot run is refused here, before it starts."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mobility import Trace
from testbed.apps.base import AppSettings
from testbed.apps.consumer import Consumer
from testbed.apps.music import Listener
from testbed.apps.producer import Producer
from testbed.errors import InputError
from testbed.ndn import names
from testbed.ndn.packets import MAX_PACKET_SIZE
from testbed.plan import RunPlan, StationPlan
from testbed.plugins import (
    describe_error,
)
from testbed.radio.settings import RadioSettings
from testbed.request import Request, check_length, default_patience
from testbed.scenario import Conditions, Scenario, under
from testbed.settings import group

MOST_REQUESTS = 5_000_000


def make_plan(request: Request) -> RunPlan:
    """Build the topology, and with it the movement."""
    values = request.settings
    duration = values["duration"]
    conditions = Conditions(
        request.seed,
        duration,
        duration + default_patience(values),
        AppSettings(**group(values, "app.")),
        RadioSettings(**group(values, "radio.")),
    )
    scenario = _build(request, conditions)
    applications = [app for node in scenario.nodes.values() for app in node.applications]
    end = duration + max((app.patience for app in applications), default=0.0)
    check_length(end)
    if end > conditions.horizon:
        # Some consumer waits longer than `app.*` says, so more movement is needed.
        scenario = _build(request, replace(conditions, horizon=end))
    _check_load(scenario, request.topology.name)
    routes = _wired_routes(scenario)
    stations = tuple(
        StationPlan(
            n.id, n.role, n.radios, tuple(n.applications), tuple(n.commands), routes[i], n.tags
        )
        for i, n in enumerate(scenario.nodes.values())
    )
    return RunPlan(
        seed=request.seed,
        duration=duration,
        end=end,
        stations=stations,
        wires=tuple(scenario.wires),
        trace=_whole_trace(scenario),
        street_map=scenario.traffic.street_map,
        radio=conditions.radio,
        cache_size=values["cache.size"],
        strategy=request.strategy.reference,
        strategy_settings=group(values, "strategy."),
        credit=scenario.traffic.credit,
        warnings=tuple(dict.fromkeys(scenario.warnings)),
    )


def _build(request: Request, conditions: Conditions) -> Scenario:
    topology = request.topology
    try:
        with under(conditions):
            scenario = topology.build(**{key: request.settings[key] for key in topology.fields})
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and not topology.is_users:
            raise
        message = describe_error(error, topology.file).replace(" InputError:", "")
        raise InputError(message) from None
    if not isinstance(scenario, Scenario):
        raise InputError(f"{topology.file}: build() must return a Scenario, not {scenario!r}")
    return scenario


def _check_load(scenario: Scenario, topology: str) -> None:
    nodes = scenario.nodes.values()
    applications = [app for node in nodes for app in node.applications]
    consumers = [app for app in applications if isinstance(app, Consumer)]
    producers = [app for app in applications if isinstance(app, Producer)]
    has_commands = any(node.commands for node in nodes)
    if not nodes:
        raise InputError(f"the topology {topology} has no stations")
    requests = sum(app.settings.rate * max(0, app.stop - (app.start or 0)) for app in consumers)
    if requests > MOST_REQUESTS:
        raise InputError(
            f"app.rate and duration make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}"
        )
    listeners = [app for app in applications if isinstance(app, Listener)]
    requests += sum(
        app.music.chunks / app.music.seconds * max(0, app.stop - app.start) for app in listeners
    )
    if requests > MOST_REQUESTS:
        raise InputError(
            f"the listeners would make {requests:,.0f} requests; the limit is {MOST_REQUESTS:,}"
        )
    if len(producers) == len(applications) and not has_commands:
        scenario.warn("No station requests anything.")
    longest = {app.prefix: _longest_name(app) for app in consumers}
    for app in listeners:
        longest[app.prefix] = names.child(app.prefix, f"{app.music.songs}/{app.music.chunks}")
    for prefix, name in longest.items():
        sources = [app for app in producers if names.is_prefix(app.prefix, name)]
        if (size := max((app.data(name).size for app in sources), default=0)) > MAX_PACKET_SIZE:
            raise InputError(
                f"app.payload makes Data of {size:,} bytes under {prefix}; "
                f"NDN allows {MAX_PACKET_SIZE:,}"
            )
        if not sources and not has_commands:
            scenario.warn(f"No station serves {prefix}.")


def _longest_name(app: Consumer) -> str:
    last = max(int(app.settings.rate * app.stop), 1_000_000)
    return max(app.among, key=len, default=names.child(app.prefix, last))


def _wired_routes(scenario: Scenario) -> list[tuple[tuple[str, int, int], ...]]:
    """For each station, the first wire of the shortest wired path to each producer."""
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for number, wire in enumerate(scenario.wires):
        for here, there in (wire.ends, wire.ends[::-1]):
            neighbours.setdefault(here, []).append((there, number))
    routes: list[list[tuple[str, int, int]]] = [[] for _ in scenario.nodes]
    for source, node in enumerate(scenario.nodes.values()):
        prefixes = [app.prefix for app in node.applications if isinstance(app, Producer)]
        distance, queue = {source: 0}, deque([source] if prefixes else [])
        while queue:
            here = queue.popleft()
            for there, number in neighbours.get(here, ()):
                if there not in distance:
                    distance[there] = distance[here] + 1
                    routes[there] += [(prefix, number, distance[there]) for prefix in prefixes]
                    queue.append(there)
    return [tuple(each) for each in routes]


def _whole_trace(scenario: Scenario) -> Trace:
    """The cars' trace and then the fixed stations. An unplaced server is drawn amid its wires."""
    ids, moving = list(scenario.nodes), scenario.traffic.trace
    places = {}
    for address in range(len(moving.ids), len(ids)):
        near = [ids[end] for wire in scenario.wires if address in wire.ends for end in wire.ends]
        points = [scenario.places[id] for id in near if id in scenario.places] or [(0.0, 0.0)]
        x, y = scenario.places.get(ids[address]) or np.mean(points, axis=0)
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
