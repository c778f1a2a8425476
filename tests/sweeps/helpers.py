"""Small sweeps, and a strategy that tells a test when it is run."""

import os
import signal
import subprocess
from pathlib import Path

import pandas as pd

from testbed.papers.registry import Registration
from tests.support import ROOT, VNDN

TINY = Registration(
    "tiny-paper",
    "tests.sweeps.tiny_experiments.tiny_paper",
    ROOT / "tests/sweeps/tiny_experiments/tiny_paper",
)
QUICK = {"duration": 2, "app.rate": 5, "app.retries": 0, "radio.medium": "ideal"}
QUICK_TOML = 'duration = 2\napp.rate = 5\n"app.retries" = 0\nradio.medium = "ideal"\n'

# The test steers it through the folder that WITNESS names, so its settings and text never change.
WITNESS = """
import os, time
from pathlib import Path
from testbed import EVERYONE, Strategy

class Witness(Strategy):
    tag: int = 0

    def after_receive_interest(self, entry, sender):
        if sender.is_local and not hasattr(self, "has_told"):
            self.has_told = True
            folder = Path(os.environ["WITNESS"])
            with (folder / "starts").open("a") as log:
                log.write(f"{self.tag} {os.getpid()} {os.getppid()}\\n")
            print("a strategy may print")
            if (folder / f"raise-{self.tag}").exists():
                raise ValueError("told to")
            if (folder / f"die-{self.tag}").exists():
                os._exit(7)
            while (folder / f"wait-{self.tag}").exists():
                time.sleep(0.02)
        self.send_interest(entry, EVERYONE, self.random.random() * 0.01)
"""


class Witness:
    def __init__(self, folder: Path):
        self.folder = folder
        self.env = {"WITNESS": str(folder)}

    def tell(self, what, tag):
        (self.folder / f"{what}-{tag}").touch()

    def forget(self, what, tag):
        (self.folder / f"{what}-{tag}").unlink()

    def starts(self):
        """(tag, process, its parent) for each run that has started."""
        log = self.folder / "starts"
        lines = log.read_text().splitlines() if log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def tags(self):
        return [tag for tag, *_ in self.starts()]


def witness_sweep(folder, tags, seeds=1):
    (folder / "witness.py").write_text(WITNESS)
    (folder / "sweep.toml").write_text(
        f'topology = "line"\nstrategies = ["witness.py"]\nseeds = {seeds}\nkeep = "none"\n'
        f"[set]\n{QUICK_TOML}[vary]\nstrategy.tag = {list(tags)}\n"
    )
    return folder / "sweep.toml"


def start(*arguments, env):
    """The program in a process group of its own, as a terminal would start it."""
    return subprocess.Popen(
        [VNDN, *map(str, arguments)],
        env={**os.environ, **env},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job, such as a test run, hands down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def table(folder):
    """`runs.csv`, less the one column that a seed does not fix."""
    return pd.read_csv(folder / "runs.csv").drop(columns="run_cpu_s")
