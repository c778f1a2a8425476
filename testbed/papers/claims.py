"""A paper's claims: what it published, the rules that judge it, and why it fails if it does.

Where the paper leaves something open, a claim has several readings, each with its rules. It holds
or fails only if it does under all of them.
"""

import re
from dataclasses import dataclass, replace
from textwrap import shorten
from typing import Any, NamedTuple

from testbed.config.errors import unknown
from testbed.papers.experiment import Experiment
from testbed.papers.published_run import PublishedClaim, published_claims
from testbed.papers.quantities import QUANTITY_KEYS, Quantity, listed, spanned
from testbed.papers.registry import PAPER, QUICK, REALTIME
from testbed.papers.results import NotRunError, PaperResults
from testbed.papers.rules import RULE_KEYS, Finding, Rule, read_rule
from testbed.papers.verdicts import (
    ASSUMED,
    FAILED,
    HELD,
    NOT_TESTED,
    UNCLEAR,
    Ruling,
    combined,
    under_every_reading,
)
from testbed.sweeps.tomlfile import TomlTable, flattened

LONGEST_MEASURED = 200
_KEYS = (
    *("claim", "published", "says", "cause", "quote", "figure", "headline", "ours", "untested"),
    *("assumes", "assumption", "readings", "rules", *RULE_KEYS),
)
_QUOTED = re.compile(r"\{([\w-]+)\}")
_NOT_MEASURED = "It was not measured."
_OTHER_DESIGN = "These runs were made with another set-up than the one that this claim needs."
_NOT_JUDGED = {
    QUICK: "The quick scale is too small to judge this claim.",
    REALTIME: "The realtime scale judges no claim.",
}


class JudgedReading(NamedTuple):
    """What a claim's rules found under one way of reading the paper."""

    name: str
    ruling: Ruling
    findings: list[Finding]

    @property
    def value(self) -> str:
        """The figure that decided it."""
        deciding = (each for each in self.findings if each.ruling == self.ruling)
        return next(deciding, self.findings[0]).value


@dataclass(frozen=True)
class Judgement:
    """A claim's row in `claims.csv`, with the checks behind it."""

    claim: str
    published: str
    measured: str = _NOT_MEASURED
    ruling: Ruling = NOT_TESTED
    cause: str = ""
    readings: tuple[JudgedReading, ...] = ()
    assumption: str = ""
    is_headline: bool = False
    is_ours: bool = False  # a check of our own, which the paper never claims
    is_judged: bool = True  # false where the scale is too small
    published_run: PublishedClaim | None = None  # how it fared at the paper's scale
    figure: str = ""  # the file that shows it

    @property
    def verdict(self) -> str:
        """`holds`, `fails` or `unclear`."""
        return self.ruling.verdict

    @property
    def basis(self) -> str:
        """`measured`, `assumption`, `noise` or `untested`."""
        return self.ruling.basis


class Claim:
    """One `[[claims]]` table."""

    def __init__(
        self, table: TomlTable, experiment: Experiment, published: PublishedClaim | None = None
    ) -> None:
        table = _with_shared_readings(table, experiment)
        self.table, self._experiment = table, experiment
        self.figure: str = table.get("figure", str, "")
        self._says, self._cause, self._untested, assumption = (
            " ".join(table.get(key, str, "").split())
            for key in ("says", "cause", "untested", "assumption")
        )
        self._unjudged = Judgement(
            table.get("claim", str),
            table.get("published", str),
            assumption=assumption,
            is_headline=table.get("headline", bool, False),
            is_ours=table.get("ours", bool, False),
            published_run=published,
        )
        self._readings = {} if self._untested else self._read_readings()
        self._quotes = {
            name: TomlTable(values, f"{table.where}, quote.{name}", QUANTITY_KEYS)
            for name, values in table.get("quote", dict, {}).items()
        }
        for name in _QUOTED.findall(self._cause + self._says.replace("{value}", "")):
            if name not in self._quotes:
                raise table.fault(unknown("quote", name, self._quotes))

    def _read_readings(self) -> dict[str, list[Rule]]:
        table, at_scale = self.table, self._experiment.at_scale
        own = {key: value for key, value in table.values.items() if key in RULE_KEYS}
        declared = table.get("readings", list, [])
        if len(declared) == 1 or bool(declared) != bool(self._unjudged.assumption):
            raise table.fault("an assumption and at least two readings go together")
        readings: dict[str, list[Rule]] = {}
        for values in declared or [{"name": ""}]:
            if not self._experiment.is_at_scale(values, f"{table.where}, readings"):
                continue
            reading = TomlTable(at_scale(values), table.where, ("name", "rules", *RULE_KEYS))
            if (name := reading.get("name", str)) in readings:
                raise table.fault(f"two readings are called '{name}'")
            changes = {key: value for key, value in reading.values.items() if key in RULE_KEYS}
            if "rules" in reading.values:
                base = _read_as(own, changes)
                rules = [base | at_scale(each) for each in reading.get("rules", list)]
            else:
                common = table.get("rules", list, [{}])
                rules = [_read_as(own | at_scale(each), changes) for each in common]
            tables = (TomlTable(each, table.where, RULE_KEYS) for each in rules or [own])
            readings[name] = [read_rule(each, self._experiment) for each in tables]
        return readings

    @property
    def rules(self) -> list[Rule]:
        """Those of all its readings."""
        return [rule for rules in self._readings.values() for rule in rules]

    def foresee(self, paper: PaperResults) -> None:
        """Refuse what would go wrong after the runs, as far as that shows before them."""
        for rule in self.rules:
            rule.foresee(paper)
        for name, table in self._quotes.items():
            if "function" in table.values:
                self._experiment.function(table.get("function", str), table.where)
            else:
                self._quoted(name, paper)

    def judge(self, paper: PaperResults) -> Judgement:
        """Its verdict, as far as the scale of these runs allows one."""
        if paper.scale == REALTIME:
            return replace(self._unjudged, cause=_NOT_JUDGED[REALTIME], is_judged=False)
        if not self._readings:
            return replace(self._unjudged, cause=self._untested or _NOT_JUDGED[QUICK])
        readings = []
        for name, rules in self._readings.items():
            findings = [rule.find(paper) for rule in rules]
            readings.append(JudgedReading(name, combined([f.ruling for f in findings]), findings))
        measured = self._measured(readings, paper)
        found = replace(self._unjudged, measured=measured, readings=tuple(readings))
        if (paper.scale == QUICK or paper.is_outdated) and self._needs_the_published_design():
            cause = _NOT_JUDGED.get(paper.scale, _OTHER_DESIGN)
            return replace(found, cause=cause, is_judged=False)
        ruling = under_every_reading([each.ruling for each in readings])
        return replace(found, ruling=ruling, cause=self._why(ruling, readings, paper))

    def _needs_the_published_design(self) -> bool:
        """Where a run was published, smaller or earlier ones judge only what is exact."""
        is_exact = all(rule.table.get("exact", bool, False) for rule in self.rules)
        return "published" in self._experiment.table.values and not is_exact

    def _measured(self, readings: list[JudgedReading], paper: PaperResults) -> str:
        first = readings[0].findings[0]
        if first.checks and self._says:
            text = _QUOTED.sub(
                lambda at: first.value if at[1] == "value" else self._quoted(at[1], paper, True),
                self._says,
            )
        else:
            # The claim's own words are about its first rule, and might be untrue of another.
            made = ((r.name, f.sentence) for r in readings for f in r.findings if f.checks)
            name, text = next(made, ("", _NOT_MEASURED))
            text = text.rstrip(".") + f" ({name})" * bool(name) + "."
        return shorten(text, LONGEST_MEASURED, placeholder="…")

    def _why(self, ruling: Ruling, readings: list[JudgedReading], paper: PaperResults) -> str:
        if ruling == HELD:
            return ""
        findings = [finding for reading in readings for finding in reading.findings]
        reasons = [each.reason for each in findings if each.ruling == ruling != FAILED]
        traced = ""
        if ruling != NOT_TESTED or any(each.checks for each in findings):
            traced = _QUOTED.sub(lambda found: self._quoted(found[1], paper), self._cause)
        each_way = ""
        if len(readings) > 1 and any(each.checks for each in findings):
            figures = "; ".join(
                f"{each.name}, {each.ruling.words}" + f" ({each.value})" * bool(each.value)
                for each in readings
            )
            each_way = f"The paper leaves open {self._unjudged.assumption}: {figures}."
        if ruling == ASSUMED:
            parts = [each_way, traced]
        else:
            parts = [*reasons, traced or "Not traced." * (ruling.verdict != UNCLEAR), each_way]
        return " ".join(filter(None, dict.fromkeys(parts))) or "Not traced."

    def _quoted(self, name: str, paper: PaperResults, briefly: bool = False) -> str:
        table = self._quotes[name]
        try:
            if "function" not in table.values:
                return (spanned if briefly else listed)(Quantity(table).measure(paper))
            function = self._experiment.function(table.get("function", str), table.where)
            with paper.blaming(table):
                return str(function(paper))
        except NotRunError:
            return "(not run)"


def _with_shared_readings(table: TomlTable, experiment: Experiment) -> TomlTable:
    """`assumes` names an assumption that several claims share. Their own readings come after."""
    if not (name := table.get("assumes", str, "")):
        return table
    known = experiment.table.get("assumptions", dict, {})
    if name not in known:
        raise table.fault(unknown("assumption", name, known))
    where = f"{experiment.name}: assumptions.{name}"
    shared = TomlTable(known[name], where, ("assumption", "readings"))
    readings = shared.get("readings", list) + table.get("readings", list, [])
    return TomlTable({**shared.values, **table.values, "readings": readings}, table.where, _KEYS)


def _read_as(rule: dict[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    """A reading's keys replace a rule's, but add to its `where` and `against`."""
    merged = rule | reading
    for key in ("where", "against"):
        if isinstance(rule.get(key), dict) and isinstance(reading.get(key), dict):
            merged[key] = flattened(rule[key]) | flattened(reading[key])
    return merged


def read_claims(experiment: Experiment) -> list[Claim]:
    """An experiment's claims at its scale. In real time they are the paper's, unjudged."""
    published = {} if experiment.scale == PAPER else published_claims(experiment)
    if experiment.scale == REALTIME:
        experiment = Experiment(experiment.entry, PAPER)
    return [
        Claim(table, experiment, published.get(table.get("claim", str)))
        for table in experiment.listed("claims", _KEYS)
    ]
