"""Finds Mininet-WiFi and Mininet, and imports them where they lie.

Looking for them runs none of their code, and importing them changes neither `sys.path` nor any
other library.
"""

import importlib
import importlib.util
import math
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from testbed.backends.guest.programs import lacking, missing_packages
from testbed.config.errors import InputError

# Python package: where it comes from, and the commit that is known to work.
PINNED = {
    "mininet": (
        "https://github.com/mininet/mininet",
        "6eb8973c0bfd13c25c244a3871130c5e36b5fbd7",
    ),
    "mn_wifi": (
        "https://github.com/intrig-unicamp/mininet-wifi",
        "93721b0477950585553d0d85c027ee66b43b6335",
    ),
}
_VARIABLE = "VNDN_MININET_PATH"
_PROVISIONED = Path("/opt/vndn-testbed")
_SYSTEM_PYTHON = "/usr/bin/python3"
_PACKAGE_OF = {
    "mnexec": "mininet",
    "ip": "iproute2",
    "iw": "iw",
    "ethtool": "ethtool",
}
_FIX = f"Fix: sudo scripts/provision.sh, or set {_VARIABLE}=DIR:DIR to checkouts of\n" + "\n".join(
    f"  {url} at {commit}" for url, commit in PINNED.values()
)
# Mininet-WiFi imports these for its live plots, which are not used here, and to find a file of its
# own. The real ones are slow to load or no longer shipped, and it would restyle our figures.
_UNUSED = (
    *("matplotlib", "matplotlib.animation", "matplotlib.cbook", "matplotlib.image"),
    *("matplotlib.patches", "matplotlib.pyplot", "mpl_toolkits", "mpl_toolkits.mplot3d"),
    *("pylab", "pkg_resources"),
)


def problems(more_packages: Sequence[str] = ()) -> list[str]:
    """What keeps Mininet-WiFi from running here, each with its fix."""
    found = []
    if packages := [*more_packages, *missing_packages(_PACKAGE_OF)]:
        found.append(lacking(packages))
    try:
        locate()
    except InputError as error:
        found.append(str(error))
    return found


def locate() -> dict[str, Path]:
    """The folder of each of the two Python packages."""
    named = os.environ.get(_VARIABLE)
    folders = map(Path, filter(None, named.split(os.pathsep))) if named else _usual_folders()
    found: dict[str, Path] = {}
    for folder in folders:
        for package in PINNED:
            if package not in found and _is_usable(folder.expanduser() / package):
                found[package] = folder.expanduser().absolute() / package
        if len(found) == len(PINNED):
            return {package: found[package] for package in PINNED}
    absent = "Mininet newer than 2.3.0" if "mn_wifi" in found else "Mininet-WiFi"
    where = f"in {_VARIABLE} ({named})" if named else "on this machine"
    raise InputError(f"there is no {absent} {where}. {_FIX}")


def _usual_folders() -> Iterator[Path]:
    yield from (_PROVISIONED / "mininet-wifi", _PROVISIONED / "mininet")
    yield from map(Path, sys.path)
    # Mininet-WiFi's own installer uses the system's Python, which our environment cannot see.
    if Path(_SYSTEM_PYTHON).exists():
        listing = [_SYSTEM_PYTHON, "-I", "-c", "import sys; print(*sys.path, sep='\\n')"]
        output = subprocess.run(listing, capture_output=True, text=True, check=False).stdout
        yield from map(Path, output.splitlines())


def _is_usable(package: Path) -> bool:
    try:
        # Debian's Mininet 2.3.0 lacks a function that Mininet-WiFi imports.
        recent = package.name != "mininet" or b"def fmtBps" in (package / "util.py").read_bytes()
        return recent and (package / "net.py").is_file()
    except OSError:
        return False


class _Unused(ModuleType):
    """Every attribute is itself, and calling it returns None."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *arguments: object, **keywords: object) -> None:
        return None


def load() -> None:
    """After this, `mininet` and `mn_wifi` import as usual."""
    if "mn_wifi.net" in sys.modules:
        return
    folders = locate()
    real = {name: sys.modules[name] for name in _UNUSED if name in sys.modules}
    sys.modules.update({name: _Unused(name) for name in _UNUSED})
    vars(sys.modules["pylab"]).update(cos=math.cos, sin=math.sin)
    vars(sys.modules["pkg_resources"]).update(
        resource_filename=lambda package, name: str(folders[package] / name)
    )
    try:
        for package, folder in folders.items():
            spec = importlib.util.spec_from_file_location(package, folder / "__init__.py")
            assert spec is not None and spec.loader is not None  # noqa: PT018
            sys.modules[package] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        importlib.import_module("mn_wifi.net")
        importlib.import_module("mn_wifi.replaying")
    except ImportError as error:
        where = folders["mn_wifi"].parent
        raise InputError(f"the Mininet-WiFi in {where} does not import: {error}. {_FIX}") from None
    finally:
        for name in _UNUSED:
            del sys.modules[name]
        sys.modules.update(real)
