"""The modules that installation compiles give the same results as plain Python."""

import subprocess
import sys

import testbed
from strategies.navigo import navigator
from testbed.ndn import forwarder
from testbed.radio.medium import is_compiled
from tests.harness import run
from tests.radio.test_dcf import crowd
from tests.strategies.towns import parked, town
from tests.support import ROOT, need

PLAIN = """
import sys
from importlib.machinery import FileFinder, SourceFileLoader
for folder in sys.argv[1:]:
    sys.path_importer_cache[folder] = FileFinder(folder, (SourceFileLoader, [".py"]))
from tests.test_compiled import forwarder, is_compiled, navigator, outcomes
assert not is_compiled() and forwarder.__file__.endswith(".py")
assert navigator.__file__.endswith(".py")
print(outcomes())
"""


def outcomes():
    media = [crowd(1, 500, medium=kind, channel="nakagami")[0].calls for kind in ("dcf", "ideal")]
    settings = {"rows": 3, "columns": 3, "duration": 12, "app.rate": 3, "cache.size": 5}
    settings["radio.channel"] = "nakagami"
    runs = [testbed.run("grid", strategy, settings) for strategy in ("flooding", "immm-vndn")]
    streets = town((2, (0, 0), (200, 0), (400, 0)), (4, (200, 0), (200, 200), (400, 200)))
    places = {"consumer": (0, 0), "a": (90, 0), "b": (195, 0), "c": (200, 70), "d": (205, 200)}
    places |= {"e": (300, 200), "off the map": (300, 80), "producer": (400, 200)}
    for strategy, own in (("navigo", {}), ("v-ndn", {"strategy.acknowledged_by": "streets"})):
        runs.append(run(parked(streets, places), strategy, {"app.rate": 5, **own}))
    return media, [each.table(name).to_csv() for each in runs for name in ("frames", "samples")]


def test_plain_python_in_another_process_gives_the_same_runs():
    """This also runs the radio with every array index checked."""
    need(is_compiled(), "needs the compiled modules")
    assert not forwarder.__file__.endswith(".py")
    assert not navigator.__file__.endswith(".py")
    packages = (ROOT / "testbed", ROOT / "strategies")
    folders = {str(types.parent) for package in packages for types in package.rglob("*.pxd")}
    command = [sys.executable, "-c", PLAIN, *folders]
    plain = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    is_same = plain.stdout.strip() == repr(outcomes())
    assert is_same, plain.stderr
