"""Starts the `vndn` program, and a sweep's workers, with the `testbed` that was installed.

The user's folder is often on the path: `PYTHONPATH=$SUMO_HOME/tools:$PYTHONPATH` puts it there. A
`testbed.py` in it must not be run in our place. `own_packages` guards the other packages.
"""

import sys
import warnings
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def _import_testbed() -> None:
    spec = PathFinder.find_spec("testbed", [str(Path(__file__).parent)])
    assert spec is not None
    assert spec.loader is not None
    sys.modules["testbed"] = module = module_from_spec(spec)
    # On the command line a file is given by its path, so no name is in doubt.
    with warnings.catch_warnings(action="ignore"):
        spec.loader.exec_module(module)


def main() -> None:
    _import_testbed()
    from testbed.cli import program

    program.main()


def work() -> None:
    _import_testbed()
    from testbed.api import report_run
    from testbed.sweeps import worker

    worker.main(report_run)


if __name__ == "__main__":
    main()
