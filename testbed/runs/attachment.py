"""Forwarders on a Mininet-WiFi network that the user built, from `attach` to a stored run.

The nodes become a scenario, to which the script adds applications. Its plan is made when the first
`run` starts the clock, and is open-ended. What is stored has the duration and the movement that
came about.
"""

import math
import os
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any

from testbed.apps.base import ApplicationPlan
from testbed.backends import Options, guest
from testbed.backends.emulation.background import BackgroundRun, Ending
from testbed.backends.mininet_wifi import wmediumd
from testbed.backends.mininet_wifi.adopted import adopt
from testbed.backends.mininet_wifi.following import Follower, on_prompt, on_stop
from testbed.backends.mininet_wifi.prompt import extended_prompt
from testbed.backends.mininet_wifi.scripted_mover import ScriptedMover
from testbed.backends.mininet_wifi.survey import Survey, position_of
from testbed.backends.prompt.commands import PromptCommands
from testbed.backends.prompt.process import SETTLING
from testbed.backends.prompt.remote import Remote
from testbed.collectors.store import Run
from testbed.config.errors import InputError, PartialRunError, unknown
from testbed.config.files import Read
from testbed.runs import provenance, scripts
from testbed.runs.collection import collect
from testbed.runs.inputs import note_settings
from testbed.runs.storage import Destination, Reporter, destination
from testbed.runs.watching import LiveView, announce
from testbed.scenario.plan import RunPlan
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import Reference
from testbed.scenario.request import Request, check_request
from testbed.scenario.topology import Node, Scenario

_LONGEST = 86_400.0  # seconds, as for any run's duration
_TOO_LATE = "the forwarders had already started. Give it before the first run(), with start=SECONDS"
_NOT_OUR_MEDIUM = (
    "The script sets a range, a power or a propagation model, which has no effect: without "
    "wmediumd, the radio.* settings decide who hears whom (radio.range is {:g} m)."
)


class Attachment:
    """What `attach` returns, for a `with` block. `attachment[node]` is that node's station."""

    def __init__(
        self,
        net: Any,
        strategy: Reference,
        settings: Mapping[str, Any],
        seed: int,
        out: Path | None,
        overwrite: bool,
        report: Reporter,
        view: LiveView | None = None,
    ) -> None:
        self._served, self._view = scripts.served_folder(), view
        if view and not self._served and scripts.is_in_guest():
            raise InputError(
                "a guest has no network, so only its host can serve the live view. "
                "Fix: add --watch to the command that runs the script"
            )
        self._net, self._out, self._overwrite, self._report = net, out, overwrite, report
        self._survey = survey = Survey(net)
        self._warnings = []
        if "duration" in settings:
            self._warnings.append("duration has no effect: the script says how long the run lasts.")
        if survey.uses_wmediumd:
            settings = wmediumd.settings_of_script(survey, settings, self._warnings)
        elif settings.get("radio.medium") == "wmediumd":
            raise InputError(
                "radio.medium: a script starts wmediumd itself, with "
                "Mininet_wifi(link=wmediumd, wmediumd_mode=interference)"
            )
        self._request = _named(check_request(lambda: self._build(), strategy, settings, seed))
        self._scenario: Scenario | None = None
        make_plan(self._lasting(_LONGEST))  # for the scenario, which has the run's conditions
        self._nodes = self._build().nodes
        self._build().warnings.clear()
        self._stack = ExitStack()
        self._place: Destination | None = None
        self._live: BackgroundRun | None = None
        self._result: Run | None = None
        self._is_open = False

    def __enter__(self) -> "Attachment":
        with ExitStack() as stack:
            if self._out is not None:
                place = destination(self._request, self._out, self._overwrite)
                self._place = stack.enter_context(place)
            if self._view and not self._served:
                self._served = stack.enter_context(self._view())
            stack.enter_context(on_stop(self._net, self._finish))
            stack.enter_context(on_prompt(self._prepare_prompt))
            nodes = [found.node for found in self._survey.found]
            stack.enter_context(extended_prompt(nodes, self._commands))
            self._stack, self._is_open = stack.pop_all(), True
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._finish(None if isinstance(error, SystemExit) and not error.code else error)

    def __getitem__(self, node: Any) -> Node:
        name = str(getattr(node, "name", node))
        if name not in self._nodes:
            raise unknown("car, station or host", name, self._nodes)
        return self._nodes[name]

    @property
    def result(self) -> Run:
        """The finished run."""
        if self._result is None:
            raise InputError("there is a result only after the `with` block, and a run() in it")
        return self._result

    def run(self, seconds: float) -> None:
        """Let this much time pass. The first call starts the forwarders and the consumers."""
        if not (isinstance(seconds, int | float) and 0 <= seconds <= _LONGEST):
            raise InputError(f"run() takes from 0 to {_LONGEST:,.0f} seconds, not {seconds!r}")
        if not self._is_open:
            raise InputError("run() works only inside `with attach(...)`, and before net.stop()")
        if self._live is None:
            live, until = self._start(seconds), seconds
        elif late := self._late_changes():
            raise InputError(f"'{late[0]}' was given something to do when {_TOO_LATE}")
        else:
            live, until = self._live, max(0.0, self._live.now()) + seconds
        self._follower.look()
        if live.wait(max(0.0, until - live.now())):
            self._finish()

    # Starting

    def _build(self) -> Scenario:
        if self._scenario is None:
            self._scenario = scenario = Scenario()
            for found in self._survey.found:
                name, at = found.node.name, position_of(found.node)
                if found.role == "server" or at is None:
                    scenario.add_server(name, at)
                else:
                    add = scenario.add_car if found.role == "car" else scenario.add_rsu
                    add(name, at, radios=len(found.radios))
            for ends, megabits, delay in self._survey.cables:
                one, other = (self._survey.found[end.station].node.name for end in ends)
                scenario.wire(one, other, megabits=megabits, delay=delay)
        return self._scenario

    def _lasting(self, duration: float) -> Request:
        return replace(self._request, settings={**self._request.settings, "duration": duration})

    def _open_plan(self, seconds: float) -> RunPlan:
        """The limits on load are checked for the first `seconds` alone."""
        whole = {id: node.applications for id, node in self._nodes.items()}
        for found in self._survey.found:
            if at := position_of(found.node):
                self._build().places[found.node.name] = at
        try:
            for id, node in self._nodes.items():
                node.applications = [_until(app, seconds) for app in whole[id]]
            plan = make_plan(self._lasting(_LONGEST))
        finally:
            for id, node in self._nodes.items():
                node.applications = whole[id]
        stations = (replace(each, applications=tuple(whole[each.id])) for each in plan.stations)
        return replace(plan, stations=tuple(stations))

    def _start(self, seconds: float) -> BackgroundRun:
        self._plan = plan = self._open_plan(seconds)
        self._given = self._duties()
        note_settings(self._request)
        place, survey = self._place, self._survey
        folder = place.stage if place else None
        self._options = Options("mininet-wifi", guest=scripts.is_in_guest(), folder=folder)
        if self._served:
            watch = announce(self._served, plan, self._described(plan))
            self._options = replace(self._options, watch=watch)
        rescue = (lambda ending: place.rescue(self._collect(ending))) if place else None
        live = BackgroundRun(plan, self._options, partial(adopt, survey), rescue)
        self._live = self._stack.enter_context(closing(live))
        nodes = [found.node for found in survey.found]
        self._follower = self._stack.enter_context(closing(Follower(nodes, live.place)))
        if survey.uses_wmediumd:
            wmediumd.refresh(survey)
        return live

    def _prepare_prompt(self) -> None:
        if self._live is None:
            self.run(0)
        assert self._live is not None
        for found, path in zip(self._survey.found, self._live.sockets, strict=True):
            found.node.cmd(f"export NDN_CLIENT_TRANSPORT=unix://{path} NDNTS_UPLINK=unix://{path}")

    def _commands(self) -> PromptCommands:
        if self._live is None:  # `CLI(net, cmd=...)` opens no prompt
            self._prepare_prompt()
        assert self._live is not None
        time.sleep(max(0.0, SETTLING - self._live.now()))
        nodes = [found.node for found in self._survey.found]
        remote = Remote(self._plan, [node.name for node in nodes], self._live.sockets[0])
        return PromptCommands(ScriptedMover(remote, nodes, self._follower.look, self._stack))

    def _duties(self) -> dict[str, str]:
        return {id: repr(vars(node)) for id, node in self._nodes.items()}

    def _late_changes(self) -> list[str]:
        return [id for id, duties in self._duties().items() if duties != self._given[id]]

    # Ending

    def _finish(self, error: BaseException | None = None) -> None:
        """Stop the forwarders and store the run, once. `error` is what ended the script."""
        if not self._is_open:
            return
        self._is_open = False
        if self._live is None:
            unused = error or InputError("nothing ran: call run(SECONDS) inside `with attach(...)`")
            self._stack.__exit__(type(unused), unused, None)  # leaves no folder
            if error is None:
                raise unused
            return
        with self._stack:
            ending, interruption = _await_ending(self._live, error)
            self._follower.close()
            finished = self._collect(ending)
            self._result = self._place.store(finished) if self._place else finished
        scripts.conclude(self._result, self._report)
        if (partly := ending.recording.partial) and error is None:
            kept = f". What was collected is in {self._out}, marked as partial" * bool(self._out)
            raise interruption or PartialRunError(partly, kept)

    def _collect(self, ending: Ending) -> Run:
        recording, survey = ending.recording, self._survey
        plan = replace(self._plan, **ending.came_about)
        recording.warnings += self._warnings
        recording.warnings += [
            f"What '{id}' was given last had no effect: {_TOO_LATE}." for id in self._late_changes()
        ]
        if survey.uses_wmediumd:
            recording.warnings.append(wmediumd.NOTICE)
        elif survey.sets_propagation():
            recording.warnings.append(_NOT_OUR_MEDIUM.format(plan.radio.range))
        recording.facts["kernel"] = os.uname().release
        if self._options.guest:
            guest.note_speed(recording)
        return collect(plan, recording, self._described(plan))

    def _described(self, plan: RunPlan) -> dict[str, Any]:
        scenario = provenance.describe(self._lasting(plan.duration), plan, self._options)
        scenario |= {"is_attached": True, "command": scripts.command(self._request.topology.file)}
        return scenario


def _named(request: Request) -> Request:
    """The request, with the script that is running in the place of its topology."""
    file = getattr(sys.modules.get("__main__"), "__file__", None)
    path = Path(file or "script").absolute()
    if file:
        with request.workspace.reads.watching():
            request.workspace.reads.note(Read("content", str(path)))
    summary = (getattr(sys.modules.get("__main__"), "__doc__", None) or "").strip()
    topology = replace(
        request.topology,
        name=path.stem,
        reference=str(path),
        file=path,
        is_users=bool(file),
        summary=" ".join(summary.split("\n\n")[0].split()),
    )
    return replace(request, topology=topology)


def _until(application: ApplicationPlan, seconds: float) -> ApplicationPlan:
    if getattr(application, "stop", -math.inf) > seconds:
        vars(application := copy(application))["stop"] = seconds
    return application


def _await_ending(
    live: BackgroundRun, error: BaseException | None
) -> tuple[Ending, KeyboardInterrupt | None]:
    """Ctrl-C while the run drains ends it at once, and is raised when the run has been stored."""
    interruption = None
    if error is None:
        try:
            live.wind_up()
            live.wait()
        except KeyboardInterrupt as caught:
            error = interruption = caught
    if isinstance(error, KeyboardInterrupt):
        live.abort("interrupted")
    elif error is not None:
        live.abort(f"the script raised {type(error).__name__}")
    ending = live.wait()
    assert ending is not None
    return ending, interruption
