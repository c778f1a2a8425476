"""The run's private folder: a socket for each station, and a home for those that run programs.

A run holds a lock in its folder for as long as it lives. So the next run can tell what a killed one
left, and removes that and nothing else.
"""

import fcntl
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from testbed.scenario.plan import RunPlan

RUNS = Path("/run/vndn-testbed")

_LOCK = "vndn-run.lock"
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")


@contextmanager
def private_folder(runs: Path = RUNS) -> Iterator[Path]:
    runs.mkdir(mode=0o700, parents=True, exist_ok=True)
    guard = os.open(runs, os.O_RDONLY)
    try:
        # Or another run could find this one's folder before it is locked.
        fcntl.flock(guard, fcntl.LOCK_EX)
        for other in runs.iterdir():
            with suppress(OSError), (other / _LOCK).open("rb") as others_lock:
                fcntl.flock(others_lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(other)
        folder = Path(tempfile.mkdtemp(prefix="", dir=runs))
        lock = (folder / _LOCK).open("wb")
        fcntl.flock(lock, fcntl.LOCK_EX)
    finally:
        os.close(guard)
    with lock:
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def search_path() -> str:
    """PATH for programs. `python` is the one that has python-ndn, even under sudo."""
    return os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])


class Homes:
    """Where each station's programs find their forwarder, keep their keys and leave their files."""

    def __init__(self, plan: RunPlan, private: Path, results: Path | None) -> None:
        self._plan = plan
        self.private = private
        self._results = (results or private).absolute()

    def socket(self, address: int) -> Path:
        return self.private / f"{address}.sock"

    def output(self, address: int) -> Path:
        id = self._plan.stations[address].id
        return self._results / "commands" / (id if _PLAIN_NAME.fullmatch(id) else f"@{address}")

    def environment(self, address: int) -> dict[str, str]:
        return {
            "NDN_CLIENT_TRANSPORT": f"unix://{self.socket(address)}",
            "NDNTS_UPLINK": f"unix://{self.socket(address)}",
            "HOME": str(self._home(address)),
            "PATH": search_path(),
            "PYTHONUNBUFFERED": "1",  # so that the log is whole when a program is stopped
            "VNDN_STATION": self._plan.stations[address].id,
            "VNDN_OUTPUT": str(self.output(address)),
        }

    def furnish(self, address: int) -> None:
        """Make the output folder, and a keychain: python-ndn's older API cannot start without."""
        from ndn.security import KeychainSqlite3, TpmFile

        self.output(address).mkdir(parents=True, exist_ok=True)
        database = str(self._home(address) / ".ndn" / "pib.db")
        keys = str(self._home(address) / ".ndn" / "ndnsec-key-file")
        KeychainSqlite3.initialize(database, "tpm-file", keys)
        keychain = KeychainSqlite3(database, TpmFile(keys))
        # ndn-cxx erases all identities unless the locator is its default, which has no path.
        keychain.conn.execute("UPDATE tpmInfo SET tpm_locator = 'tpm-file:'")
        keychain.conn.commit()
        keychain.touch_identity(f"/vndn/{address}")
        keychain.shutdown()

    def _home(self, address: int) -> Path:
        return self.private / f"{address}.home"
