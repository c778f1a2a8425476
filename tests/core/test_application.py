import zlib
from itertools import count

import pytest

import testbed
from testbed import Application, Data, InputError, Interest, RunError, Scenario
from tests.harness import run, trace
from tests.support import need_root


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


def values(finished, key):
    return finished.table("measures").query("key == @key")["value"].tolist()


class Echo(Application):
    """Answers with bytes of every value, enough of them for fragments."""

    def start(self):
        self.serve("/echo")

    def on_interest(self, interest):
        self.call_later(0.01, self.reply, interest, interest.name.encode() + bytes(range(256)) * 9)


class Checksums(Application):
    wanted: tuple[str, ...] = ("/echo/a", "/echo/b c", "/echo/ü")

    def start(self):
        for name in self.wanted:
            self.fetch(name)

    def on_data(self, data):
        self.measure(data.name, zlib.crc32(data.content))

    def on_end(self):
        self.measure("ended")


def echoes():
    scenario = Scenario()
    scenario.add_car("car", (0, 0)).install(Checksums)
    rsu, router = scenario.add_rsu("rsu", (100, 0)), scenario.add_server("router")
    scenario.wire(rsu, router)
    scenario.wire(router, scenario.add_server("server").install(Echo))
    return scenario


@pytest.mark.parametrize("backend", ["sim", pytest.param("netns", marks=pytest.mark.realtime)])
def test_the_same_content_comes_over_radio_and_wires_on_every_back_end(backend):
    if backend != "sim":
        need_root()
    settings = {"duration": 0.5, "app.lifetime": 0.5, "radio.medium": "ideal"}
    finished = testbed.run(echoes, "best-route", settings, backend=backend)
    expected = {
        name: zlib.crc32(name.encode() + bytes(range(256)) * 9)
        for name in ("/echo/a", "/echo/b%20c", "/echo/%C3%BC")
    }
    assert dict(finished.table("measures")[["key", "value"]].to_numpy()) == expected | {"ended": 1}


def test_a_timeout_comes_once_after_the_last_retry():
    class Patient(Application):
        def start(self):
            self.fetch("/nowhere/1", lifetime=0.5, retries=2)
            self.call_later(0.2, self.retransmit, "/nowhere/1")

        def on_timeout(self, interest):
            self.measure(interest.name, self.now)

    finished = run(pair(Patient), "flooding")
    assert finished.table("interests")["time"].tolist() == pytest.approx([0, 0.2, 0.7, 1.2])
    assert values(finished, "/nowhere/1") == pytest.approx([1.7])


def test_it_starts_with_its_car_and_asks_only_on_the_road_and_until_the_duration():
    class Ticking(Application):
        def start(self):
            self.measure("started", self.now)
            for number, delay in enumerate((0, 1.5, 4.5)):
                self.call_later(delay, self.fetch, f"/sensor/{number}")

    def build():
        scenario = Scenario(trace(car=[(1, 0, 0), (2, 0, 0), None, (3, 0, 0)]))
        scenario.station("car").install(Ticking)
        scenario.add_rsu("rsu", (100, 0)).install(Sensor)
        return scenario

    finished = run(build, "flooding")
    assert values(finished, "started") == [1]
    assert finished.table("requests")["first_sent"].tolist() == [1, 3]


def test_an_own_attribute_or_setting_wins_over_ours():
    class Odd(Application):
        duration: int = 2
        lifetime: str = "long"
        seen: list

        def start(self):
            self.position, self.shared, self.random = 1, 2, 3
            self.seen.append(self.now)
            self.every(1, lambda: self.fetch("/sensor/0"))
            total = self.duration + self.position + self.shared + self.random + len(self.seen)
            self.measure(self.lifetime, total)

    seen = []
    finished = run(pair(Odd, duration="10", lifetime="short", seen=seen), "flooding")
    assert (values(finished, "short"), finished.metrics["isr"], seen) == ([17], 1, [])


def kind(**members):
    return type("Mine", (Application,), members)


@pytest.mark.parametrize(
    ("application", "settings", "said"),
    [
        (Poll, {"perod": 1}, "unknown setting of Poll 'perod'. Did you mean 'period'"),
        (Poll, {"period": "soon"}, "Poll.period must be a number, not 'soon'"),
        (Poll, {"lifetime": 0}, "lifetime must be at least 0.001"),
        (Poll, {"rate": 5}, "Poll has no setting 'rate'"),
        (Poll(), {}, r"install\(Poll, ...\)"),
        (dict, {}, "not a subclass of testbed.Application"),
        (kind(on_date=lambda *_: None), {}, "Did you mean 'on_data'"),
        (kind(__init__=lambda _: None), {}, "not __init__"),
        (kind(start=3.0), {}, "Mine.start is a trigger"),
        (testbed.Video, {"buffer": 1}, "holds no segment"),
        (testbed.Download, {"prefix": "/a=b"}, "not an NDN name"),
    ],
)
def test_a_mistake_is_refused(application, settings, said):
    with pytest.raises(InputError, match=said):
        run(pair(application, **settings), "flooding")


@pytest.mark.parametrize(
    ("trigger", "line", "said"),
    [
        ("start", "1 / 0", "ZeroDivisionError"),
        ("start", "self.fetch(7)", "a name is text"),
        ("start", "self.every(1, lambda: self.nothing)", "AttributeError"),
        ("on_interest", "self.reply(packet, 'text')", r"use \.encode"),
        ("on_interest", "self.reply(packet, 9000)", "NDN allows 8,800"),
        ("on_data", "int(packet)", "TypeError"),
        ("on_end", "self.shared", "uses_oracle"),
        ("on_data", "self.fetch(packet.name)", "never end"),
    ],
)
def test_an_error_names_the_application_its_line_and_the_station(tmp_path, trigger, line, said):
    (file := tmp_path / "road.py").write_text(f"""\
from testbed import Application, Scenario
class Base(Application):
    def start(self): self.serve(f"/{{self.address}}"); self.fetch("/1/x")
    def on_interest(self, interest): self.reply(interest)
class Mine(Base):
    def {trigger}(self, packet=None):
        {line}
def build():
    scenario = Scenario()
    scenario.add_car("a", (0, 0)).install(Mine)
    scenario.add_car("b", (9, 0)).install(Mine)
    return scenario
""")
    where = r"the application Mine (failed|was stopped) on station '[ab]' at .*road.py, line 7: "
    with pytest.raises(RunError, match=f"{where}.*{said}"):
        run(file, "flooding")


def test_a_mistake_in_a_file_is_laid_at_the_line_that_installs(tmp_path):
    (file := tmp_path / "road.py").write_text("""\
from __future__ import annotations
from typing import Annotated
from testbed import Application, Scenario, Setting
class Mine(Application):
    period: Annotated[float, Setting(above=0)] = 1
def build():
    Scenario().add_car("a", (0, 0)).install(Mine, period=0)
""")
    with pytest.raises(InputError, match=r"road.py, line 7: Mine.period must be above 0"):
        run(file, "flooding")
