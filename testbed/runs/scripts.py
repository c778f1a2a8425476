"""Runs a user's Mininet-WiFi script, here or in a guest, and sees its runs to their reports.

A guest's script works in the same folder as the host. Its reports are drawn on the host, where that
takes seconds and not minutes.
"""

import os
import runpy
import shlex
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from testbed.backends import Options, guest, mininet_wifi
from testbed.backends.guest.programs import lacking, missing_packages
from testbed.backends.mininet_wifi.hosting import hosting
from testbed.config.errors import InputError, RunError
from testbed.runs.folders import staging

if TYPE_CHECKING:
    from testbed.collectors.store import Run
    from testbed.runs.storage import Reporter
    from testbed.runs.watching import LiveView

_GUEST_MEGABYTES = 4096  # taken from the host only as they are used
_SECONDS_TO_DRAW = 600


@dataclass(frozen=True)
class _HostOfGuest:
    shared: Path
    # Takes a stored run's folder, and its files if they lie outside what is shared.
    conclude: Callable[[Path, dict[str, bytes]], None]


_host: _HostOfGuest | None = None  # in a guest
_served: Path | None = None  # by the live view of `--watch`


def run_script(
    file: Path, in_guest: bool, report: "Reporter", view: "LiveView | None" = None
) -> int:
    """Run the file as Python would, and return its exit status. A `view` shows all of its runs."""
    try:
        compile(file.read_bytes(), file, "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file} is not a Python script: {error}") from None
    options = Options("mininet-wifi", guest=in_guest)
    if in_guest:
        guest.check(options.backend, options)
    else:
        mininet_wifi.check(options)
    if packages := missing_packages({"ifconfig": "net-tools"}):
        raise InputError(lacking(packages))
    with view() if view else nullcontext() as served:
        return _run_in_guest(file, report, served) if in_guest else _execute(file, served)


def _run_in_guest(file: Path, report: "Reporter", served: Path | None) -> int:
    if (here := Path.cwd()) == Path(here.root):
        raise InputError("a guest shares the working directory, which cannot be /. Go to another")

    def conclude_here(folder: Path, files: dict[str, bytes]) -> None:
        from testbed.collectors.store import open_run

        if files:
            with staging(folder, overwrite=True) as stage:  # the script has checked the folder
                for name, content in files.items():
                    (stage / name).parent.mkdir(parents=True, exist_ok=True)
                    (stage / name).write_bytes(content)
        _draw(open_run(folder), report)

    guest.compile_sources("mininet-wifi")
    return guest.call(
        _execute_in_guest,
        file,
        _HostOfGuest(here, conclude_here),
        served,
        writable=[here, served] if served else [here],
        callbacks=[conclude_here],
        interactive=True,
        megabytes=_GUEST_MEGABYTES,
    )


def _execute_in_guest(file: Path, host: _HostOfGuest, served: Path | None) -> int:
    global _host
    _host = host
    if not sys.stdout.isatty():
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    return _execute(file, served)


def _execute(file: Path, served: Path | None) -> int:
    from testbed.scenario.plugins import describe_error

    global _served
    _served = served
    path = file.absolute()
    sys.argv, sys.path[:0] = [str(file)], [str(path.parent)]
    with hosting():
        try:
            runpy.run_path(str(path), run_name="__main__")
        except SystemExit as done:
            if isinstance(done.code, int | None):
                return done.code or 0
            print(done.code, file=sys.stderr)
            return 1
        except InputError as error:
            raise InputError(describe_error(error, path, with_type=False)) from None
        except RunError as error:
            raise RunError(str(error)) from None
        except Exception as error:
            frames = error.__traceback__
            while frames and frames.tb_frame.f_code.co_filename != str(path):
                frames = frames.tb_next
            traceback.print_exception(type(error), error, frames)
            return 1
    return 0


def is_in_guest() -> bool:
    """Whether this process is a script's, in a guest."""
    return _host is not None


def served_folder() -> Path | None:
    """That of the live view, if the script was started with `--watch`."""
    return _served


def command(file: Path) -> str:
    """What runs this script again."""
    return shlex.join(["vndn", "script", os.path.relpath(file), *["--guest"] * is_in_guest()])


def conclude(finished: "Run", report: "Reporter") -> None:
    """Tell the user of a script's run, and give it its report if it is stored."""
    for warning in finished.summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    if finished.folder is None:
        return
    if _host is None:
        _draw(finished, report)
    elif (folder := finished.folder.resolve()).is_relative_to(_host.shared):
        _host.conclude(folder, {})
        deadline = time.monotonic() + _SECONDS_TO_DRAW
        while not (folder / "report.html").exists() and time.monotonic() < deadline:
            time.sleep(0.2)
    else:
        files = (file for file in folder.rglob("*") if file.is_file() and file.name[0] != ".")
        _host.conclude(folder, {str(file.relative_to(folder)): file.read_bytes() for file in files})


def _draw(finished: "Run", report: "Reporter") -> None:
    from testbed.runs.storage import add_report

    assert finished.folder is not None
    add_report(report, finished, finished.folder)
    partly = f" (partial: {finished.summary['partial']})" * bool(finished.summary["partial"])
    end = "\r\n" if sys.stdout.isatty() else "\n"  # a guest makes the terminal raw
    print(f"Report{partly}: {finished.folder / 'report.html'}", end=end, flush=True)
