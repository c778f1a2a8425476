"""A paper's claims: what it published, the rules that judge it, and why it fails if it does."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from testbed.config.errors import unknown
from testbed.papers.experiment import Experiment
from testbed.papers.results import NotRunError, PaperResults
from testbed.papers.rules import (
    FAILS,
    HOLDS,
    QUANTITY_KEYS,
    RULE_KEYS,
    UNCLEAR,
    Check,
    Quantity,
    Rule,
    Verdict,
    all_of,
    summarised,
)
from testbed.sweeps.tomlfile import TomlTable

COLUMNS = ("claim", "published", "measured", "verdict", "cause")
_KEYS = ("claim", "published", "cause", "quote", "rules", *RULE_KEYS)
_QUOTED = re.compile(r"\{([\w-]+)\}")


@dataclass(frozen=True)
class Judgement:
    """A claim's row in `claims.csv`, with the checks behind it."""

    claim: str
    published: str
    measured: str
    verdict: str
    cause: str
    checks: list[tuple[str, Check]]  # each with its rule's text


class Claim:
    """One `[[claims]]` table."""

    def __init__(self, table: TomlTable, experiment: Experiment) -> None:
        self._experiment = experiment
        self.text, self.published = table.get("claim", str), table.get("published", str)
        self.cause = " ".join(table.get("cause", str, "").split())
        own = {key: value for key, value in table.values.items() if key in RULE_KEYS}
        rules = [own | experiment.at_scale(each) for each in table.get("rules", list, [{}])]
        self._rules = [TomlTable(each, table.where, RULE_KEYS) for each in rules]
        self._quotes = {
            name: TomlTable(values, f"{table.where}, quote.{name}", QUANTITY_KEYS)
            for name, values in table.get("quote", dict, {}).items()
        }
        for name in _QUOTED.findall(self.cause):
            if name not in self._quotes:
                raise table.fault(unknown("quote", name, self._quotes))

    def foresee(self, paper: PaperResults) -> None:
        """Refuse what would go wrong after the runs, as far as that shows before them."""
        for table in (*self._rules, *self._quotes.values()):
            with suppress(NotRunError):
                if "function" in table.values:
                    self._function(table)
                else:
                    quantity = Rule(table).quantity if table in self._rules else Quantity(table)
                    quantity.measure(paper)

    def _function(self, table: TomlTable) -> Callable[..., Any]:
        return self._experiment.function(table.get("function", str), table.where)

    def judge(self, paper: PaperResults) -> Judgement:
        """The claim holds if all of its rules do."""
        checks: list[tuple[str, Check]] = []
        parts = [self._verdict(table, paper, checks) for table in self._rules]
        verdict = all_of(part.verdict for part in parts)
        reasons = [part.reason for part in parts if part.verdict == verdict == UNCLEAR]
        cause = ""
        if verdict != HOLDS:
            traced = _QUOTED.sub(lambda found: self._quoted(found[1], paper), self.cause)
            cause = " ".join(filter(None, dict.fromkeys([*reasons, traced]))) or "Not traced."
        sweeps = [table.get("sweep", str, "") for table in self._rules]
        measured = "; ".join(
            f"in {sweep}, " * bool(sweep and len(set(sweeps)) > 1) + part.measured
            for sweep, part in zip(sweeps, parts, strict=True)
        )
        return Judgement(self.text, self.published, measured, verdict, cause, checks)

    def _verdict(
        self, table: TomlTable, paper: PaperResults, checks: list[tuple[str, Check]]
    ) -> Verdict:
        try:
            if "function" in table.values:
                return self._by_function(table, paper)
            rule = Rule(table)
            own = rule.checks(paper)
        except NotRunError as error:
            return Verdict(UNCLEAR, "not run", str(error))
        checks += [(rule.text, check) for check in own]
        return rule.verdict(own)

    def _by_function(self, table: TomlTable, paper: PaperResults) -> Verdict:
        paper.consulted.clear()
        found = Verdict(*self._function(table)(paper))
        if found.verdict not in (HOLDS, FAILS, UNCLEAR):
            raise table.fault(f"its function gave the verdict {found.verdict!r}")
        if any((paper.sweeps[name].runs["status"] != "ok").any() for name in paper.consulted):
            return Verdict(
                UNCLEAR, found.measured, "Some of its runs failed, or have not been made."
            )
        return found

    def _quoted(self, name: str, paper: PaperResults) -> str:
        table = self._quotes[name]
        try:
            if "function" in table.values:
                return str(self._function(table)(paper))
            return summarised(Quantity(table).measure(paper))
        except NotRunError:
            return "(not run)"


def read_claims(experiment: Experiment) -> list[Claim]:
    """An experiment's claims at its scale."""
    return [Claim(table, experiment) for table in experiment.listed("claims", _KEYS)]
