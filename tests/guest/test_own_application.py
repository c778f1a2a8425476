"""A user's application, from a topology's own file, gets the same content on Mininet-WiFi."""

import zlib

import pytest

import testbed
from testbed.backends import Options
from testbed.runs.execution import execute
from testbed.scenario.request import check_request
from tests.guest.rig import need_mininet_wifi
from tests.packaging.project import write

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

ROAD = """\
import zlib
from testbed import Application, Scenario

class Asking(Application):
    def start(self):
        self.call_later(1, self.fetch, "/echo/a")

    def on_data(self, data):
        self.measure(data.name, zlib.crc32(data.content))

class Echo(Application):
    def start(self):
        self.serve("/echo")

    def on_interest(self, interest):
        from content import TAIL
        self.reply(interest, interest.name.encode() + TAIL)

def build():
    scenario = Scenario()
    scenario.add_car("car", at=(0, 0)).install(Asking)
    scenario.add_rsu("rsu", at=(100, 0)).install(Echo).use("best-route")
    return scenario
"""


def test_the_content_is_that_of_the_simulator(tmp_path):
    need_mininet_wifi()
    files = {"road.py": ROAD, "content.py": "TAIL = bytes(range(256)) * 9"}
    road, settings = write(tmp_path, files) / "road.py", {"duration": 4, "app.lifetime": 1}
    request = check_request(road, "flooding", settings)
    emulated = execute(request, Options("mininet-wifi", guest=True), None)
    for finished in (emulated, testbed.run(road, "flooding", settings)):
        measures = finished.table("measures").query("key == '/echo/a'")
        assert measures["value"].tolist() == [zlib.crc32(b"/echo/a" + bytes(range(256)) * 9)]
