"""The command that starts this copy of the testbed, for pages and messages that name one."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def program(folder: str | os.PathLike[str] | None = ".") -> str:
    """What to type in `folder`: `./inv` in a checkout, `vndn` once installed, or a path to either.

    With `None`, it works in any folder.
    """
    inv, own = _ROOT / "inv", Path(sysconfig.get_path("scripts"), "vndn")
    found, environment = shutil.which("vndn"), Path(sys.prefix)
    is_on_path = found is not None and Path(found).resolve() == own.resolve()
    is_invs = environment.parent == _ROOT or (environment / "vndn-stamp").exists()
    if inv.is_file() and (is_invs or not is_on_path):
        is_here = folder is not None and Path(folder).resolve() == _ROOT.resolve()
        return "./inv" if is_here else str(inv)
    return str(own) if own.is_file() and not is_on_path else "vndn"


def command_here(command: str, folder: str | os.PathLike[str] | None = ".") -> str:
    """A stored command, which begins with `vndn` or `./inv`, as it must be typed in `folder`."""
    first, space, rest = command.partition(" ")
    return shlex.quote(program(folder)) + space + rest if first in ("vndn", "./inv") else command
