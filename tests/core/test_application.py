from itertools import count

import pytest

from testbed import Application, Data, Interest, Scenario
from tests.harness import run


class Poll(Application):
    """Ask for the next reading every period."""

    period: float = 1.0

    def start(self) -> None:
        self.numbers = count()
        self.every(self.period, lambda: self.fetch(f"/sensor/{next(self.numbers)}"))

    def on_data(self, data: Data) -> None:
        self.measure("reading", float(data.content))


class Sensor(Application):
    def start(self) -> None:
        self.serve("/sensor")

    def on_interest(self, interest: Interest) -> None:
        self.reply(interest, str(self.now).encode())


def pair(asking=Poll, serving=Sensor, **settings):
    def build():
        scenario = Scenario()
        scenario.add_car("car", (0, 0)).install(asking, **settings)
        scenario.add_rsu("rsu", (100, 0)).install(serving)
        return scenario

    return build


def test_content_arrives_as_it_was_written():
    finished = run(pair(period=0.5), "flooding")
    readings = finished.table("measures").query("key == 'reading'")
    assert 9 <= len(readings) == finished.metrics["interests_sent"] <= 11
    assert readings["value"].tolist() == pytest.approx(finished.table("answers")["time"].tolist())
    assert not finished.summary["warnings"]
