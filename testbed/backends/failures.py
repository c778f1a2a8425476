"""Where a run was when an exception ended it: the time, the station, and the strategy's line."""

import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from testbed.config.errors import RunError
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.policies import failed_policy
from testbed.ndn.runaway import RunawayError
from testbed.ndn.strategy import Strategy
from testbed.scenario.plugins import StrategyPlugin, describe_error

# What a back end catches around its stations.
STATION_ERRORS = (Exception, SystemExit, RunawayError)


class Culprit(NamedTuple):
    """The code that was running. `line` is None if it was not the strategy's own."""

    station: str | None
    file: Path
    line: int | None

    @property
    def on_station(self) -> str:
        """Words that name the station, if it is known."""
        return "" if self.station is None else f" on station '{self.station}'"


def find_culprit(stack: Iterable[tuple[FrameType, int]], strategy: StrategyPlugin) -> Culprit:
    """The innermost station and line of the strategy, in frames given from the outermost."""
    station, file, line = None, strategy.file, None
    own_files = {strategy.file}
    for frame, number in stack:
        owner = frame.f_locals.get("self")
        forwarder = owner if isinstance(owner, Forwarder) else getattr(owner, "_forwarder", None)
        if isinstance(forwarder, Forwarder):
            station = forwarder.host.id
        source = Path(frame.f_code.co_filename)
        if isinstance(owner, Strategy) and frame.f_globals["__name__"] != Strategy.__module__:
            own_files.add(source)
        if source in own_files:
            # The jump that closes a loop may have no line of its own.
            file, line = source, number or _last_line_before(frame)
    return Culprit(station, file, line)


def _last_line_before(frame: FrameType) -> int:
    lines = [line for start, _, line in frame.f_code.co_lines() if line and start <= frame.f_lasti]
    return lines[-1] if lines else frame.f_code.co_firstlineno


def strategy_failure(error: BaseException, strategy: StrategyPlugin, now: float) -> RunError:
    """The message for an exception that came out of a station: file, line, station and time."""
    culprit = find_culprit(traceback.walk_tb(error.__traceback__), strategy)
    culprit = culprit._replace(station=getattr(error, "vndn_station", culprit.station))
    who, where = f"the strategy {strategy.name}", f"{culprit.on_station} at {now:.6f} s"
    if isinstance(error, RunawayError):
        line = "" if culprit.line is None else f", line {culprit.line}"
        return RunError(f"{who} was stopped{where}: {culprit.file}{line}: {error}")
    if policy := failed_policy(error):
        cause = describe_error(error, policy[1])
        return RunError(f"the cache policy {policy[0]} failed{where}: {cause}")
    return RunError(f"{who} failed{where}: {describe_error(error, culprit.file)}")


def interruption(
    error: KeyboardInterrupt, strategy: StrategyPlugin, now: float, end: float
) -> KeyboardInterrupt:
    """Ctrl-C, with how far the run had got, and the strategy's line if that was running."""
    message = f"interrupted at {now:.3f} s of the run's {end:g} s"
    culprit = find_culprit(traceback.walk_tb(error.__traceback__), strategy)
    if culprit.line is not None:
        message += (
            f", in the strategy {strategy.name}{culprit.on_station}: "
            f"{culprit.file}, line {culprit.line}"
        )
    return KeyboardInterrupt(message)
