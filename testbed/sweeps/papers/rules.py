"""The names that an experiment's own rules are written with."""

from testbed.papers.verdicts import FAILS, HOLDS, UNCLEAR, Verdict, all_of, any_of, judge

__all__ = ["FAILS", "HOLDS", "UNCLEAR", "Verdict", "all_of", "any_of", "judge"]
