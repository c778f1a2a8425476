"""Where a run was when an exception ended it: the time, the station, and whose line it was."""

import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from mobility.errors import SumoStoppedError
from testbed.apps.application import Application
from testbed.config.errors import RunError
from testbed.config.own_packages import PACKAGES
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.policies import failed_policy
from testbed.ndn.runaway import RunawayError
from testbed.ndn.strategy import Strategy
from testbed.scenario.plan import RunPlan
from testbed.scenario.plugins import describe_error

# What a back end catches around its stations.
STATION_ERRORS = (Exception, SystemExit, RunawayError)

_BASES = (Strategy.__module__, Application.__module__)


class Culprit(NamedTuple):
    """The code that was running. `line` is None if it was no strategy's or application's."""

    who: str
    station: str | None
    file: Path
    line: int | None

    @property
    def on_station(self) -> str:
        """Words that name the station, if it is known."""
        return "" if self.station is None else f" on station '{self.station}'"


def find_culprit(stack: Iterable[tuple[FrameType, int]], plan: RunPlan) -> Culprit:
    """The innermost station, part and line of that part, in frames given from the outermost."""
    found = Culprit(f"the strategy {plan.strategy.name}", None, plan.strategy.file, None)
    by_class: dict[type, str] = {
        each.cls: f"the strategy {each.name}" for each in reversed(plan.strategies)
    }
    by_file = dict.fromkeys(map(Path, plan.strategy.script.workspace.owners.values()), "your code")
    by_file |= {each.file: by_class[each.cls] for each in reversed(plan.strategies)}
    station, is_users = None, False
    for frame, number in stack:
        owner, module = frame.f_locals.get("self"), str(frame.f_globals.get("__name__"))
        forwarder = owner if isinstance(owner, Forwarder) else getattr(owner, "_forwarder", None)
        if isinstance(forwarder, Forwarder):
            station = forwarder.host.id
        source = Path(frame.f_code.co_filename)
        if isinstance(owner, Strategy | Application) and module not in _BASES:
            who = by_class.get(type(owner), f"the application {type(owner).__name__}")
            by_file[source] = who
        is_ours = module.partition(".")[0] in ("testbed", *PACKAGES)
        # A subclass of a shipped class is told its own line, which it can change.
        if source in by_file and not (is_ours and is_users and by_file[source] == found.who):
            # The jump that closes a loop may have no line of its own.
            found = Culprit(by_file[source], None, source, number or _last_line_before(frame))
            is_users = not is_ours
    return found._replace(station=station)


def _last_line_before(frame: FrameType) -> int:
    lines = [line for start, _, line in frame.f_code.co_lines() if line and start <= frame.f_lasti]
    return lines[-1] if lines else frame.f_code.co_firstlineno


def strategy_failure(error: BaseException, plan: RunPlan, now: float) -> RunError:
    """The message for an exception that came out of a station: file, line, station and time."""
    if isinstance(error, SumoStoppedError):  # whoever found that out is not to blame
        return RunError(f"{error}, at {now:.1f} s")
    culprit = find_culprit(traceback.walk_tb(error.__traceback__), plan)
    culprit = culprit._replace(station=getattr(error, "vndn_station", culprit.station))
    who, where = culprit.who, f"{culprit.on_station} at {now:.6f} s"
    if isinstance(error, RunawayError):
        line = "" if culprit.line is None else f", line {culprit.line}"
        return RunError(f"{who} was stopped{where}: {culprit.file}{line}: {error}")
    if policy := failed_policy(error):
        cause = describe_error(error, policy[1])
        return RunError(f"the cache policy {policy[0]} failed{where}: {cause}")
    return RunError(f"{who} failed{where}: {describe_error(error, culprit.file)}")


def interruption(error: KeyboardInterrupt, plan: RunPlan, now: float) -> KeyboardInterrupt:
    """Ctrl-C, with how far the run had got, and whose line was running."""
    message = f"interrupted at {now:.3f} s of the run's {plan.end:g} s"
    culprit = find_culprit(traceback.walk_tb(error.__traceback__), plan)
    if culprit.line is not None:
        message += f", in {culprit.who}{culprit.on_station}: {culprit.file}, line {culprit.line}"
    return KeyboardInterrupt(message)
