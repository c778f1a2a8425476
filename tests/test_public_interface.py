"""The strategies and experiments that ship use only what the docs promise to a user's own."""

import re

import pytest

from tests.trespass import sources, trespasses

EXCUSED = (
    r"strategies/top_ccn/__init__.py:\d+: hash",  # of whole numbers, so alike in every process
)


def unexcused(files, **how):
    return [each for each in trespasses(files, **how) if not re.fullmatch("|".join(EXCUSED), each)]


def test_strategies_keep_to_it():
    files = sources("strategies")
    assert {"strategies/_carrying/node.py", "strategies/_link_adaptation.py"} <= set(files)
    experiments = sources("experiments").items()
    files |= {path: text for path, text in experiments if "from strategies import" in text}
    assert unexcused(files, on_a_station=True) == []


def test_experiments_keep_to_it():
    assert unexcused(sources("experiments") | sources("strategies"), on_a_station=False) == []


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("from testbed.backends import sim", "testbed.backends.sim"),
        ("import testbed.ndn.forwarder", "testbed.ndn.forwarder"),
        ("from testbed.ndn import names as n; n.decode(b'')", "testbed.ndn.names.decode"),
        ("import testbed; testbed.ndn.forwarder", "testbed.ndn.forwarder"),
        ("def late():\n from mobility.cache import cached", "mobility.cache.cached"),
        ("self._forwarder.pit", "_forwarder"),
        ("class Mine:\n def start(self): self._host = 1", "_host"),
        ("self.strategy.fib._nothing_of_mine", "_nothing_of_mine"),
        ("getattr(self, '_host')", "_host"),
        ("self.__dict__", "__dict__"),
        ("self.pending(name).suppression", "suppression"),
        ("class Mine:\n waiting = ()\n def f(self, entry: PitEntry): entry.waiting", "waiting"),
        ("from time import monotonic", "time.monotonic"),
        ("import datetime", "datetime"),
        ("from random import choice", "random.choice"),
        ("from numpy.random import default_rng", "numpy.random.default_rng"),
        ("import numpy as np; np.random.rand()", "np.random"),
        ("hash(entry.name)", "hash"),
        ("open('notes')", "open"),
    ],
)
def test_the_check_finds(code, named):
    [found] = trespasses({"mine.py": code}, on_a_station=True)
    assert found.endswith(f": {named}")
