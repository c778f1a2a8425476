"""A live SUMO beside the simulator: it takes a step just before the network's time needs it."""

from collections.abc import Callable
from contextlib import ExitStack

from mobility.errors import InputError, SumoStoppedError
from mobility.sumo.live import LiveSumo
from mobility.sumo.revisions import Revision
from mobility.sumo.stepper import PERSON
from testbed.config.errors import RunError
from testbed.engine.clock import Clock
from testbed.engine.recorder import Recording
from testbed.engine.revised_world import JUST_BEFORE, RevisedWorld
from testbed.scenario.plan import RunPlan, StationPlan
from testbed.station.station import LiveAccess


class SimulatedTraffic:
    """SUMO is started here, and ends with `stack`."""

    def __init__(self, plan: RunPlan, stack: ExitStack) -> None:
        assert plan.live is not None
        self._plan = plan
        self._sumo = LiveSumo(plan.live, stack)
        self.world = RevisedWorld(plan.trace, plan.end)
        self.world.remembers = True
        self._first = first_step(self._sumo)
        self._vehicles = plan.live.vehicles
        self.access = LiveAccess(self._sumo.line.ask, self._vehicles)
        self._newcomers: list[StationPlan] = []

    def follow(self, clock: Clock, admit: Callable[[StationPlan], None]) -> None:
        """Once the stations have started: keep the world in step, and `admit` new cars."""

        def take(revision: Revision) -> None:
            for vehicle in revision.newcomers:
                if not vehicle.startswith(PERSON):
                    self._vehicles[self.world.count] = vehicle
                self._newcomers.append(own := self._planned(vehicle))
                self._plan.message_types.add(each.plugin.cls.messages for each in own.strategies)
                self.world.add_newcomer(own.id, own.radios > 0)
                admit(own)
            self.world.revise(revision, clock)
            if revision.end < self._plan.end:
                delay = max(0.0, revision.end - JUST_BEFORE - clock.now)
                clock.call_later(delay, lambda _: take(self._sumo.step()), None)

        take(self._first)

    def _planned(self, vehicle: str) -> StationPlan:
        assert self._plan.newcomer is not None
        try:
            return self._plan.newcomer(vehicle.replace(PERSON, "person:"))
        except InputError as error:
            raise RunError(f"the topology failed on the new car '{vehicle}': {error}") from None

    def finish(self, recording: Recording) -> None:
        """Add to a recording what came about."""
        note_traffic(recording, self._sumo, self.world)
        recording.came_about["stations"] = (*self._plan.stations, *self._newcomers)


def first_step(sumo: LiveSumo) -> Revision:
    """Start SUMO. If it fails so early, there is nothing to keep."""
    try:
        return sumo.start()
    except SumoStoppedError as error:
        raise RunError(f"the run could not begin: {error}") from None


def note_traffic(recording: Recording, sumo: LiveSumo, world: RevisedWorld) -> None:
    """End SUMO's run, and give a recording all that came of it."""
    if failure := sumo.finish():
        recording.partial = recording.partial or f"{failure}, at the end of the run"
    note_movement(recording, sumo, world)
    recording.warnings += sumo.warnings
    recording.facts |= sumo.facts
    recording.cpu_s += sumo.facts.get("sumo_cpu_s", 0.0)


def note_movement(recording: Recording, sumo: LiveSumo, world: RevisedWorld) -> None:
    """Give a recording the movement so far, and the trips that SUMO has written."""
    recording.came_about["trace"] = world.trace(recording.ran_until)
    recording.trips = [trip for trip in sumo.trips() if trip.station < world.count]
