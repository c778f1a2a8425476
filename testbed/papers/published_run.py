"""The verdicts of an experiment's published run, which smaller runs show beside their figures."""

import csv
from typing import NamedTuple

from testbed.config.errors import InputError
from testbed.papers.experiment import Experiment
from testbed.papers.verdicts import RULINGS, Ruling


class PublishedClaim(NamedTuple):
    """A claim's row in the published `claims.csv`."""

    ruling: Ruling
    measured: str
    cause: str


def published_claims(experiment: Experiment) -> dict[str, PublishedClaim]:
    """By each claim's text. A verdict that does not say what it rests on is not repeated."""
    name = experiment.table.get("published", str, "")
    if not name:
        return {}
    file = experiment.entry.folder / name
    try:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            rows = list(csv.DictReader(stream, restval=""))
        return {
            row["claim"]: PublishedClaim(ruling, row["measured"], row["cause"])
            for row in rows
            if (ruling := Ruling(row["verdict"], row.get("basis", ""))) in RULINGS
        }
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (KeyError, UnicodeError, csv.Error):
        raise InputError(f"{file} is not a claims.csv as --export writes it") from None
