"""The claims that are about every run, and not about a mean."""

from functools import partial

import numpy as np

from experiments.hybrid_npa import formulas
from experiments.hybrid_npa.exhibits import AS_COUNTED, TWO_ROUNDS, Formula, counted
from testbed.papers.toolkit import FAILS, HOLDS, UNCLEAR, PaperResults, Verdict


def _equals(
    paper: PaperResults, sweep: str, label: str, metric: str, formula: Formula, m: int = 0
) -> Verdict:
    """A closed form holds only if every run gives just that."""
    runs = paper[sweep].select({"strategy": label})
    if (runs["status"] != "ok").any():
        return Verdict(UNCLEAR, "", "Some of its runs failed, or have not been made.")
    expected = [
        formula(run["protocol"], run["columns"], m or run["producers"])
        for run in runs.to_dict("records")
    ]
    equal = np.isclose(runs[metric], expected, rtol=0, atol=1e-6)
    fewest = runs[runs["producers"] == 1] if not m else runs
    sizes = [f"{counted(rows, metric)} (n = {n})" for n, rows in fewest.groupby("columns")]
    measured = f"{', '.join(sizes)}; equal to the formula in {equal.sum()} of {len(runs)} runs"
    return Verdict(HOLDS if equal.all() else FAILS, measured)


def hybrid_control(paper: PaperResults) -> Verdict:
    """Whether hybrid NPA's control packets equal the formula."""
    return _equals(paper, "control", "hybrid-npa", "round_packets", formulas.control_packets)


def top_ccn_control(paper: PaperResults) -> Verdict:
    """Whether TOP-CCN's control packets equal the formula."""
    return _equals(paper, "control", "top-ccn", "round_packets", formulas.control_packets)


def top_ccn_mprs(paper: PaperResults) -> Verdict:
    """Whether TOP-CCN elects 2n MPRs."""
    return _equals(paper, "control", "top-ccn", "mprs", lambda _, n, m: 2 * n)


def top_ccn_pmprs(paper: PaperResults) -> Verdict:
    """Whether TOP-CCN elects 2(n - 2) PMPRs."""
    return _equals(paper, "control", "top-ccn", "pmprs", lambda _, n, m: 2 * (n - 2))


def _interests(label: str, paper: PaperResults) -> Verdict:
    return _equals(paper, "placements", label, "per_100", formulas.interest_hops, m=1)


def hybrid_interests(paper: PaperResults) -> Verdict:
    """Whether hybrid NPA's Interest frames equal the formula."""
    return _interests("hybrid-npa" + AS_COUNTED, paper)


def top_ccn_interests(paper: PaperResults) -> Verdict:
    """Whether TOP-CCN's Interest frames equal the formula."""
    return _interests("top-ccn", paper)


def remif_interests(paper: PaperResults) -> Verdict:
    """Whether REMIF's Interest frames equal the formula."""
    return _interests("remif" + AS_COUNTED, paper)


def _heals(paper: PaperResults, where: str) -> Verdict:
    """It is a bound on every run, not on their mean."""
    runs = paper["healing"].select({"where": where})
    slowest = runs.groupby("fault", sort=False)["healed_s"].max()
    measured = ", ".join(f"{seconds:.1f} s ({fault})" for fault, seconds in slowest.items())
    return Verdict(HOLDS if slowest.max() <= TWO_ROUNDS else FAILS, f"at worst {measured}")


heals_on_ideal = partial(_heals, where="grid, ideal")
heals_on_dcf = partial(_heals, where="grid, dcf")
heals_in_a_city = partial(_heals, where="city, dcf")
