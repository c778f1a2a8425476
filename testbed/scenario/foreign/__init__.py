"""Other tools' topology files as scenarios: Mini-NDN's, and ndnSIM's annotated topologies."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mobility.files import head, lines, root_element
from testbed.config.errors import InputError
from testbed.scenario.foreign import annotated, minindn
from testbed.scenario.foreign.building import builder
from testbed.scenario.topology import Scenario

MOST_BYTES = 20 * 2**20
_READERS = (minindn, annotated)
_PYTHON = re.compile(r"^(def build\(|from [\w.]+ import )", re.MULTILINE)


def is_foreign(file: Path) -> bool:
    """Whether a file that is given as a topology is anything but a Python script."""
    return file.suffix.lower() != ".py" and not (file.is_file() and _PYTHON.search(head(file)))


def topology_of(file: Path) -> tuple[Callable[..., Scenario], dict[str, Any]]:
    """A file's `build` function and `DEFAULTS`. Its content says which format it has."""
    if file.exists() and not file.is_file():
        raise InputError(f"{file}: a topology is a file, not a folder or a device")
    if head(file).lstrip().startswith("<") and (root := root_element(file)):
        way = "replay --set trace" if root in ("fcd-export", "gpx") else "city --set map"
        raise InputError(f"{file}: this is a map or a trace. Use --topology {way}={file}")
    rows, size = [], 0
    for number, line in enumerate(lines(file), 1):
        if (size := size + len(line)) > MOST_BYTES:
            raise InputError(f"{file}: larger than a topology's limit of {MOST_BYTES >> 20} MB")
        if text := line.strip():
            rows.append((number, text))
    for reader in _READERS:
        if reader.recognises(rows):
            layout = reader.read(file, rows)
            layout.check()
            return builder(layout), layout.defaults
    raise InputError(
        f"{file}: not a topology. It is no .py script, has no [nodes] or [stations] section as "
        "Mini-NDN's files do, and no line 'router' as ndnSIM's do. For a trace, use "
        "--topology replay --set trace=FILE"
    )
