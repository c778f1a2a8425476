"""Unmodified NDN libraries, and other programs, on emulated stations."""

import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from testbed import InputError, Scenario
from tests.emulation.support import emulate
from tests.support import need, need_program, need_root
from topologies import file_transfer
from topologies.file_transfer import convoy

pytestmark = pytest.mark.realtime

CLIENTS = Path(__file__).with_name("clients")
NDNTS = ("endpoint", "keychain", "nfdmgmt", "node-transport", "packet", "segmented-object", "svs")


@pytest.fixture
def megabyte(tmp_path):
    file = tmp_path / "sent.bin"
    file.write_bytes(random.Random(4).randbytes(1 << 20))
    return file


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    need_root()
    folder = tmp_path_factory.mktemp("ndnts")
    packages = [f"@ndn/{name}@0.0.20250307" for name in NDNTS]
    flags = ["--prefix", folder, "--no-package-lock", "--no-audit", "--prefer-offline"]
    npm = subprocess.run([need_program("npm"), "install", *flags, *packages], capture_output=True)
    need(npm.returncode == 0, f"needs NDNts from npm: {npm.stderr[-300:]}")
    return {
        "ndnts": [need_program("node"), shutil.copy(CLIENTS / "ndnts.mjs", folder)],
        "ndnts_tools": [need_program("node"), shutil.copy(CLIENTS / "ndnts_tools.mjs", folder)],
        "old_api": [sys.executable, CLIENTS / "old_api.py"],
    }


def outcomes(run):
    return [(each["station"], each["outcome"]) for each in run.summary["backend"]["commands"]]


def transfer(topology, settings, folder):
    """A machine that falls behind real time gets more of it, as the run's warning advises."""
    run = emulate(topology, "immm-vndn", settings, out=folder / "run")
    if run.summary["backend"]["kept_up"] or ("car0", "stopped") not in outcomes(run):
        return run
    return emulate(topology, "immm-vndn", {**settings, "duration": 75}, out=folder / "longer")


def assert_fetched_and_counted(run, at_least):
    assert outcomes(run) == [("car0", "finished"), ("car3", "stopped")]
    assert run.summary["backend"]["malformed_application_packets"] == 0
    assert run.summary["data_received"] >= at_least
    assert 2.9 < run.summary["hops"] <= 3  # a retransmission may be answered from a store
    assert not run.table("requests")["name"].str.startswith("/localhost").any()


@pytest.mark.slow
def test_the_example_passes_a_megabyte_over_three_moving_hops(megabyte, tmp_path):
    run = transfer("file-transfer", {"file": megabyte, "duration": 12}, tmp_path)
    assert (run.folder / "commands/car0/received.bin").read_bytes() == megabyte.read_bytes()
    assert_fetched_and_counted(run, 263 + 1)
    assert (run.summary["data_received"], run.summary["delivery_ratio"]) == (263 + 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("producer", "consumer"), [("ndnts", "old_api"), ("old_api", "ndnts")])
def test_other_clients_do_too(producer, consumer, clients, megabyte, tmp_path):
    def topology():
        scenario = Scenario(convoy(4))
        scenario.station("car3").run([*clients[producer], "serve", megabyte])
        scenario.station("car0").run([*clients[consumer], "fetch", tmp_path / "got"], start=1)
        return scenario

    run = transfer(topology, {"duration": 15}, tmp_path)
    assert_fetched_and_counted(run, 132 + 1)
    assert (tmp_path / "got").read_bytes() == megabyte.read_bytes()


def output(run, station, number=0):
    return (run.folder / f"commands/{station}/{number}.log").read_text()


@pytest.mark.slow
def test_state_vector_sync_converges_over_three_moving_hops_of_members(clients, tmp_path):
    cars = [f"car{number}" for number in range(4)]

    def topology():
        scenario = Scenario(convoy(4))
        for car in cars:
            scenario.station(car).run([*clients["ndnts_tools"], "sync", car, 3, *cars])
        return scenario

    for duration in (6, 30):  # a busy machine takes long to start four copies of Node.js
        run = emulate(topology, "flooding", {"duration": duration}, out=tmp_path / str(duration))
        if all(output(run, car) for car in cars):
            break
    assert [output(run, car) for car in cars] == ["[3,3,3,3]\n"] * 4
    # Members would also pass news on by themselves. But each Interest must cross all three hops.
    frames = run.table("frames")
    assert frames.groupby("name", observed=True)["station"].nunique().median() == 4


@pytest.mark.slow
def test_nfds_tools_work_on_a_station(clients, tmp_path):
    pynfdc = "for words in status face route 'nr /map 256' 'ss /map multicast' strategy; do "
    pynfdc += "pynfdc $words || exit; done"

    def topology():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).run(["sh", "-c", pynfdc])
        scenario.add_rsu("rsu", at=(100, 0)).run([*clients["ndnts_tools"], "manage"])
        return scenario

    for duration in (5, 30):  # as above
        run = emulate(topology, "best-route", {"duration": duration}, out=tmp_path / str(duration))
        if all(outcome != "stopped" for _, outcome in outcomes(run)):
            break
    assert sorted(outcomes(run)) == [("car", "finished"), ("rsu", "finished")]
    printed = output(run, "car")
    assert printed.count("200 OK") == 2
    assert all(word in printed for word in ("vndn-testbed", "ether://", "strategy/multicast"))
    assert json.loads(output(run, "rsu")) == {
        "codes": [200, 200, 501],
        "version": "vndn-testbed",
        "radios": 1,
        "capacity": 100,
        "choices": 2,
        "cost": 4,
    }


OVERSIZER = r"""
import socket, os
stream = socket.socket(socket.AF_UNIX)
stream.connect(os.environ["NDN_CLIENT_TRANSPORT"][7:])
def tlv(kind, value):
    return bytes([kind, 253]) + len(value).to_bytes(2) + value
words = (b"localhost", b"nfd", b"rib", b"register", tlv(104, tlv(7, tlv(8, b"big"))))
stream.send(tlv(5, tlv(7, b"".join(tlv(8, word) for word in words))))
stream.recv(9000)
asked = stream.recv(9000)
stream.sendall(tlv(6, asked[2 : 4 + asked[3]] + tlv(21, bytes(9000))))
"""


@pytest.mark.slow
def test_a_request_whose_answer_is_too_large_is_not_blamed_on_the_strategy():
    def topology():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).request("/big", start=1, rate=1)
        scenario.add_rsu("rsu", at=(100, 0)).run([sys.executable, "-Sc", OVERSIZER])
        return scenario

    run = emulate(topology, "flooding", {"duration": 1.5, "radio.medium": "ideal"})
    assert run.table("requests")[["cause", "stopped_at"]].to_numpy().tolist() == [["too_large", 1]]
    assert any("'rsu'" in each and "9,018 bytes" in each for each in run.summary["warnings"])


ASKER = """
from ndn.appv2 import NDNApp, pass_all
from ndn.types import InterestNack, InterestTimeout

async def is_answered(segment):
    try:
        return bool(await app.express(f"/file/content/seg={segment}", pass_all, lifetime=1000))
    except (InterestNack, InterestTimeout):
        return False

async def ask():
    while not await is_answered(0):
        pass
    print(await is_answered(1), await is_answered(2))
    app.shutdown()

app = NDNApp()
app.run_forever(ask())
"""


@pytest.mark.slow
def test_the_examples_producer_answers_nothing_past_the_end_of_its_file(tmp_path):
    (tmp_path / "two-segments").write_bytes(bytes(8000))
    producer = Path(file_transfer.__file__).with_name("_programs") / "producer.py"

    def topology():
        scenario = Scenario(convoy(2))
        scenario.station("car1").run([sys.executable, producer, "/file", tmp_path / "two-segments"])
        scenario.station("car0").run([sys.executable, "-c", ASKER], start=1)
        return scenario

    run = emulate(topology, "immm-vndn", {"duration": 6}, out=tmp_path / "run")
    assert (run.folder / "commands/car0/0.log").read_text() == "True False\n"


def pair(*commands):
    def topology():
        scenario = Scenario()
        car = scenario.add_car("car", at=(0, 0))
        scenario.add_rsu("rsu", at=(100, 0)).serve("/video")
        for command, start in commands:
            car.run(command, start=start)
        return scenario

    return topology


PINGER = """
import socket, os, time, itertools
stream = socket.socket(socket.AF_UNIX)
stream.connect(os.environ["NDN_CLIENT_TRANSPORT"][7:])
for n in itertools.islice(itertools.count(), {count}):
    stream.send(b"\\5\\x0f\\7\\x0d\\x08\\5video\\x08\\4%04d" % n)
    stream.recv(9000)
    time.sleep(0.2)
"""


@pytest.mark.slow
def test_a_program_that_is_still_fetching_gets_time_to_finish():
    command = [sys.executable, "-Sc", PINGER.format(count=10)]
    run = emulate(pair((command, 0)), "flooding", {"duration": 0.5})
    assert outcomes(run) == [("car", "finished")]
    assert (run.summary["interests_sent"], run.summary["isr"]) == (10, 1)
    assert 2 < run.summary["ran_until"] < 10


@pytest.mark.slow
def test_one_that_never_stops_loses_no_request_to_the_end_of_the_run():
    command = [sys.executable, "-Sc", PINGER.format(count=None)]
    run = emulate(pair((command, 0)), "flooding", {"duration": 0.5})
    assert outcomes(run) == [("car", "stopped")]
    assert run.summary["isr"] == 1
    assert "still fetching" in run.summary["warnings"][-1]


@pytest.mark.slow
def test_failures_are_reported_and_output_is_kept(tmp_path):
    not_a_program = tmp_path / "data"
    not_a_program.write_bytes(b"\0\1")
    not_a_program.chmod(0o755)
    commands = [
        (["sh", "-c", "echo $VNDN_STATION; echo no luck >&2; exit 3"], 0),
        ([not_a_program], 0),
        ("true", 99),
    ]
    run = emulate(pair(*commands), "flooding", out=tmp_path / "run")
    assert (run.folder / "commands/car/0.log").read_text() == "car\nno luck\n"
    warnings = "\n".join(run.summary["warnings"])
    assert "exited with status 3, after printing “no luck”" in warnings
    assert "could not start: Exec format error" in warnings
    assert "`true` was never started" in warnings


@pytest.mark.slow
def test_a_missing_program_is_refused_before_anything_starts():
    with pytest.raises(InputError, match="station 'car' cannot run 'no-such-program'"):
        emulate(pair(("no-such-program --help", 0)), "flooding")


@pytest.mark.parametrize(
    ("what", "key", "count"),
    [("frames", "malformed_frames", 6), ("packets", "malformed_application_packets", 3)],
)
@pytest.mark.slow
def test_bad_input_is_counted_and_the_station_goes_on(what, key, count):
    need_program("ip")
    command = [sys.executable, CLIENTS / "unruly.py", what]
    run = emulate(pair((command, 0)), "flooding", {"duration": 2, "radio.medium": "ideal"})
    assert outcomes(run) == [("car", "finished")]
    assert run.summary["backend"][key] == count
    assert (run.summary["interests_sent"], run.summary["data_received"]) == (1, 1)
