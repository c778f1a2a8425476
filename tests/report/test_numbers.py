"""Means with their intervals, and the command that a page names."""

import shlex
import subprocess
from math import inf, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.config import invocation
from testbed.report.intervals import with_interval
from testbed.sweeps.statistics import Estimate
from tests.support import ROOT


def around(mean, half, n=5):
    return Estimate(mean, mean - half, mean + half, n)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (around(0.0042, 0.0116), "0.004 ± 0.012"),
        (around(0.827, 0.119), "0.83 ± 0.12"),  # these two are the Particle Data Group's examples
        (around(0.827, 0.367), "0.8 ± 0.4"),
        (around(14414, 2522), "14,400 ± 2,500"),
        (around(-0.0002, 0.02), "0.000 ± 0.020"),
        (around(0.043, 0.038), "0.043 ± 0.038"),
        (around(0, 0), "0"),
        (around(480.0, 0), "480"),
        (around(0.3, 1e-16), "0.300"),
        (around(3.14159e22, 2e20), "31,420,000,000,000,000,000,000 ± 200,000,000,000,000,000,000"),
        (Estimate(1.2137, 1.1812, 1.2533, 5), "1.214 (1.181 to 1.253)"),
        (Estimate(2.0, 1, inf, 5), "2.000 (interval unbounded)"),
        (Estimate(0.5, nan, nan, 1), "0.500 (1 of 5 seeds)"),
        (Estimate(nan, nan, nan, 0), "n/a"),
    ],
)
def test_a_mean_has_the_digits_that_its_interval_supports(value, text):
    assert with_interval(value, 5) == text


@given(st.floats(-1e6, 1e6), st.floats(1e-2, 1e6))
def test_rounding_moves_nothing_by_more_than_a_seventh_of_the_interval(mean, half):
    texts = with_interval(around(mean, half)).replace(",", "").split(" ± ")
    assert list(map(float, texts)) == pytest.approx([mean, half], abs=half / 7)
    assert len({len(text.partition(".")[2]) for text in texts}) == 1
    assert 1 <= len(texts[1].replace(".", "").strip("0")) <= 3


def test_a_checkout_names_its_own_program(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    assert invocation.command_here("vndn run --seed 1", ROOT) == "./inv run --seed 1"
    assert shlex.split(invocation.command_here("vndn list", tmp_path)) == [f"{ROOT}/inv", "list"]


def test_an_installed_copy_names_a_program_that_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(invocation, "_ROOT", tmp_path)
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    whole = invocation.program()
    assert "vndn-testbed" in subprocess.check_output([whole, "--version"], text=True)
    monkeypatch.setenv("PATH", whole.removesuffix("/vndn"))
    assert invocation.command_here("./inv list") == "vndn list"
