"""The claims that are about every run, and not about a mean."""

import numpy as np

from experiments.hybrid_npa import formulas
from experiments.hybrid_npa.exhibits import AS_COUNTED, TWO_ROUNDS, Formula
from testbed.papers.toolkit import FAILS, HOLDS, UNCLEAR, NotRunError, PaperResults, Verdict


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
    means = fewest.groupby("columns")[metric].mean()
    sizes = " and ".join(f"{mean:,g} at n = {n}" for n, mean in means.items())
    measured = f"{sizes}, and {equal.sum()} of {len(runs)} runs equal the formula"
    return Verdict(HOLDS if equal.all() else FAILS, measured)


def hybrid_control(paper: PaperResults) -> Verdict:
    """Hybrid NPA's control packets must equal the formula in every run."""
    return _equals(paper, "control", "hybrid-npa", "round_packets", formulas.control_packets)


def top_ccn_mprs(paper: PaperResults) -> Verdict:
    """TOP-CCN must elect 2n MPRs in every run."""
    return _equals(paper, "control", "top-ccn", "mprs", lambda _, n, m: 2 * n)


def top_ccn_pmprs(paper: PaperResults) -> Verdict:
    """TOP-CCN must elect 2(n - 2) PMPRs in every run."""
    return _equals(paper, "control", "top-ccn", "pmprs", lambda _, n, m: 2 * (n - 2))


def _interests(label: str, paper: PaperResults) -> Verdict:
    return _equals(paper, "placements", label, "per_100", formulas.interest_hops, m=1)


def hybrid_interests(paper: PaperResults) -> Verdict:
    """Hybrid NPA's Interest frames must equal the formula in every run."""
    return _interests("hybrid-npa" + AS_COUNTED, paper)


def top_ccn_interests(paper: PaperResults) -> Verdict:
    """TOP-CCN's Interest frames must equal the formula in every run."""
    return _interests("top-ccn", paper)


def remif_interests(paper: PaperResults) -> Verdict:
    """REMIF's Interest frames must equal the formula in every run."""
    return _interests("remif" + AS_COUNTED, paper)


def _heals(paper: PaperResults, where: str) -> Verdict:
    runs = paper["healing"].select({"where": where})
    slowest = runs.groupby("fault", sort=False)["healed_s"].max()
    if slowest.isna().any():
        raise NotRunError("No run of one of the faults has finished.")
    measured = f"{slowest.max():.1f} s ({slowest.idxmax()})"
    return Verdict(HOLDS if slowest.max() <= TWO_ROUNDS else FAILS, measured)


def heals_on_ideal(paper: PaperResults) -> Verdict:
    """On the grid and the ideal medium, every run must heal within 20 s."""
    return _heals(paper, "grid, ideal")


def heals_on_dcf(paper: PaperResults) -> Verdict:
    """On the grid and 802.11p, every run must heal within 20 s."""
    return _heals(paper, "grid, dcf")


def heals_in_a_city(paper: PaperResults) -> Verdict:
    """In the city, every run must heal within 20 s."""
    return _heals(paper, "city, dcf")
