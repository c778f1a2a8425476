import json
import math
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mobility import InputError, busiest_junctions, city, input_files, read_map
from mobility.sumo import simulation
from mobility.sumo.programs import run
from tests.mobility.samples import content, distances_to_streets, write
from tests.support import VNDN, need, shared, vndn, wait_for

FLOW = '<routes><flow id="f" from="A0B0" to="B0C0" begin="0" end="86400" period="{}"/></routes>'


def configure(folder, options="", period=5):
    write(folder, FLOW.format(period), "flow.rou.xml")
    inputs = '<net-file value="grid.net.xml"/><route-files value="flow.rou.xml"/>'
    return write(folder, f"<configuration>{inputs}{options}</configuration>", "run.sumocfg")


@pytest.fixture
def town(tmp_path):
    folder = tmp_path / "my town, 2"
    folder.mkdir()
    run("netgenerate", ["--grid", "--grid.number=3", "-o", "grid.net.xml"], folder, "")
    (folder / "errors+.log").unlink()
    return folder


def test_a_configuration_opens_no_port_and_writes_nothing(town, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        port = listener.getsockname()[1]
        loop = '<inductionLoop id="{0}" lane="A0B0_0" pos="5" period="1" file="{0}"/>'
        outputs = ["loop.xml", "missing/loop.xml", tmp_path / "loop.xml", f"127.0.0.1:{port}"]
        write(town, f"<additional>{''.join(map(loop.format, outputs))}</additional>", "loops.xml")
        write(town, '<additional><include href="loops.xml"/></additional>', "more.xml")
        path = configure(
            town,
            f'<a value="more.xml"/><remote-port value="{port}"/><log value="log.txt"/>'
            f'<tripinfo value="{tmp_path}/trips.xml"/><save-state.times value="3"/>'
            '<verbose value="true"/><random value="true"/><gone-long-ago value="1"/>',
        )
        before = sorted(tmp_path.rglob("*"))
        traffic = city(path, start=20).realise(10, 1)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert sorted(tmp_path.rglob("*")) == before
    assert traffic.trace.positions(0)[2].sum() > 1
    assert "gone-long-ago" in traffic.warnings[0]
    assert sorted(input_files(path)) == sorted(town.iterdir())


def test_only_the_minutes_before_start_are_simulated(town):
    path = configure(town, '<end value="24:00:00"/><step-length value="0.1"/>')
    warm, cold = (city(path, start=50_002, warm_up=s).realise(10, 1).trace for s in (100, 0))
    assert warm.positions(0)[2].sum() >= 3
    assert cold.positions(0)[2].sum() == 0
    assert (warm.start, warm.end) == (0, 10)


def test_a_saved_state_is_where_the_cars_begin(town):
    saving = ["--save-state.times=50", "--save-state.files=state.xml", "--end=51"]
    run("sumo", ["-c", configure(town).name, *saving], town, "")
    traffic = city(configure(town, '<load-state value="state.xml"/>'), start=50).realise(5, 1)
    assert traffic.trace.positions(0)[2].sum() >= 3


def test_a_car_that_sumo_teleports_is_absent_and_never_flies(town):
    path = configure(town, '<time-to-teleport value="5"/>')
    route = '<route edges="A0B0 B0C0 C0C1"/>'
    write(
        town,
        f'<routes><vehicle id="block" depart="0" departPos="20">{route}'
        '<stop lane="A0B0_0" endPos="25" duration="99"/></vehicle>'
        f'<vehicle id="late" depart="0">{route}</vehicle></routes>',
        "flow.rou.xml",
    )
    trace = city(path, start=0).realise(30, 1).trace
    assert len(trace.presence(trace.ids.index("late"))) == 2
    assert np.hypot(np.diff(trace.x), np.diff(trace.y))[trace.legs].max() < 20


def test_the_default_start_is_when_there_are_cars(town):
    path = configure(town)
    write(town, FLOW.format(5).replace('begin="0"', 'begin="7:00:00"'), "flow.rou.xml")
    assert 25_200 < city(path).realise(10, 1).origin < 25_500
    with pytest.raises(InputError, match="no car is on the road in the 10 s from 100 s"):
        city(path, start=100).realise(10, 1)


def test_a_flow_that_ends_before_the_configuration_begins_is_not_counted(town):
    path = configure(town, '<begin value="3600"/>')
    flow = '<flow id="{0}" from="A0B0" to="B0C0" begin="{0}" end="{1}" period="5"/>'
    write(town, f"<routes>{flow.format(0, 100)}{flow.format(5000, 5100)}</routes>", "flow.rou.xml")
    assert 5000 < city(path).realise(10, 1).origin < 5100


def test_sumo_runs_again_only_for_other_inputs_or_seeds(town, monkeypatch):
    runs = []
    running = simulation.running
    monkeypatch.setattr(simulation, "running", lambda *given: runs.append(1) or running(*given))
    path = configure(town, period=7)
    first = content(city(path, start=30).realise(10, 1).trace)
    assert (content(city(path, start=30).realise(10, 1).trace), len(runs)) == (first, 1)
    assert content(city(path, start=30).realise(10, 2).trace) != first
    assert content(city(configure(town, period=3), start=30).realise(10, 1).trace) != first


def test_a_wanted_number_of_cars_replaces_the_demand(town):
    trace = city(configure(town), cars=7).realise(30, 1).trace
    assert [trace.presence(car) for car in range(len(trace.ids))] == [[(0, 30)]] * 7


def test_cars_turn_back_on_a_map_with_no_loop(tmp_path):
    line = ["--grid", "--grid.x-number=3", "--grid.y-number=1", "--no-turnarounds"]
    run("netgenerate", [*line, "-o", "line.net.xml"], tmp_path, "")
    assert city(tmp_path / "line.net.xml", cars=3).realise(60, 1).trace.positions(60)[2].all()


def test_the_busiest_junction_is_the_one_that_cars_pass(town):
    assert busiest_junctions(city(configure(town), start=30).realise(30, 1), 1) == [(100, 0)]


def test_only_buildings_are_buildings(town):
    kinds = ("building", "building.house", "leisure.park", "water", "parking", "amenity")
    shape = "{0},10 {0},20 30,20 {0},10"
    polygons = [
        f'<poly id="{n}" type="{k}" shape="{shape.format(n)}"/>' for n, k in enumerate(kinds)
    ]
    polygons[-1] = polygons[-1].replace("/>", '><param key="building" value="church"/></poly>')
    write(town, f"<additional>{''.join(polygons)}</additional>", "grid.poly.xml")
    expected = tuple(((n, 10), (n, 20), (30, 20)) for n in (0, 1, 5))
    assert read_map(town / "grid.net.xml").buildings == expected


def test_openstreetmap_gives_streets_signals_buildings_and_a_place_on_earth(tmp_path):
    def way(number, nodes, **tags):
        parts = [f'<nd ref="{n}"/>' for n in nodes] + [
            f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()
        ]
        return f'<way id="{number}">{"".join(parts)}</way>'

    light = '<tag k="highway" v="traffic_signals"/>'
    nodes = "".join(
        f'<node id="{n + 1}" lon="{9 + n % 3 / 500}" lat="{48 + n // 3 / 500}">'
        f"{light * (n == 4)}</node>"
        for n in range(9)
    )
    ways = [
        way(1, (4, 5, 6), highway="primary", lanes=4),
        way(2, (2, 5, 8), highway="residential"),
        way(3, (1, 2, 4, 1), building="yes"),
        way(4, (2, 3, 6, 2), leisure="park"),
        way(5, (4, 7, 8, 4), amenity="parking"),
        way(6, (6, 9, 8)),
        way(7, (6, 8)),
        '<relation id="1"><member type="way" ref="6" role="outer"/>'
        '<member type="way" ref="7" role="outer"/><tag k="building" v="school"/></relation>',
    ]
    found = read_map(write(tmp_path, f'<osm version="0.6">{nodes}{"".join(ways)}</osm>'))
    (middle,) = (junction for junction in found.junctions if junction.has_signals)
    assert math.dist(found.geo.to_metres(9.002, 48.002), (middle.x, middle.y)) < 0.1
    assert sorted(street.lanes for street in found.streets) == [1] * 4 + [2] * 4
    assert [len(ring) for ring in found.buildings] == [3, 3]
    assert math.dist(found.buildings[0][0], found.geo.to_metres(9.0, 48.0)) < 0.1


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("grid.net.xml", lambda text: text[:3000], r"grid.net.xml, line \d+: .* truncated"),
        ("flow.rou.xml", lambda text: text[:30], "flow.rou.xml, line 1: .* truncated"),
        ("flow.rou.xml", lambda text: text.replace("B0C0", "nowhere"), "SUMO .*'nowhere'"),
        ("flow.rou.xml", lambda text: '<!DOCTYPE r [<!ENTITY e "f">]>' + text, "entity"),
        ("run.sumocfg", lambda text: text.replace("flow.", "lost."), "lost.rou.xml.*no such file"),
        ("run.sumocfg", lambda text: "<fcd-export/>", "--topology replay"),
    ],
)
def test_a_bad_map_gets_one_message(town, name, damage, message):
    path = configure(town)
    write(town, damage((town / name).read_text()), name)
    with pytest.raises(InputError, match=message):
        city(path).realise(5, 1)


@pytest.mark.slow
def test_two_processes_share_a_cache_and_agree(town, tmp_path):
    script = (
        "import sys, mobility; trace = mobility.city(sys.argv[1], cars=5).realise(9, 3).trace;"
        "print(trace.x.tolist())"
    )
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", script, town / "grid.net.xml"],
            env={**os.environ, "VNDN_CACHE": str(tmp_path / "cache"), "PYTHONHASHSEED": seed},
            stdout=subprocess.PIPE,
        )
        for seed in "12"
    ]
    own = city(town / "grid.net.xml", cars=5).realise(9, 3).trace.x.tolist()
    assert [json.loads(process.communicate()[0]) for process in processes] == [own, own]
    assert len(list((tmp_path / "cache" / "traffic").iterdir())) == 1


def simulators_in(cache):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "cwd").readlink().is_relative_to(cache):
                found.append(process)
        except OSError:
            continue
    return found


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_a_run_stops_sumo_and_leaves_no_entry(town, tmp_path, stop):
    need(sys.platform == "linux", "needs /proc")
    cache = tmp_path / "cache"
    path = configure(town, '<step-length value="0.001"/>')
    settings = [f"map={path}", "start=80000", "warm_up=80000"]
    process = subprocess.Popen(
        [VNDN, "run", "--topology=city", "--strategy=flooding", *(f"--set={s}" for s in settings)],
        cwd=tmp_path,
        env={**os.environ, "VNDN_CACHE": str(cache)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: simulators_in(cache / "traffic"))
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    wait_for(lambda: not simulators_in(cache / "traffic"))
    assert all(entry.name.startswith("draft-") for entry in (cache / "traffic").iterdir())


MAPS = [
    "bologna-acosta/run.sumocfg",
    "bologna-acosta/acosta_buslanes.net.xml.gz",
    "bologna-pasubio/run.sumocfg",
    "bologna-pasubio/pasubio_buslanes.net.xml.gz",
    "los-angeles/ucla.osm.gz",
    "los-angeles/west-la.edg.xml.gz",
    "lust-nano/due.actuated.sumocfg",
    "lust-nano/lust.net.xml.gz",
    "luxembourg/centre.net.xml.gz",
    "luxembourg/lust.legacy.scenario.osm.gz",
    "new-york/map.sumocfg",
    "new-york/new-york.net.xml.gz",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", MAPS)
def test_every_real_map_runs_with_cars_on_its_streets(name, tmp_path):
    path = shared(f"data/maps/{name}")
    settings = (f"--set={setting}" for setting in (f"map={path}", "duration=3", "app.rate=1"))
    done = vndn("run", "--topology=city", "--strategy=flooding", *settings, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["interests_sent"] > 0
    assert (tmp_path / "report.html").exists()
    traffic = city(path).realise(15, 1)
    distances = distances_to_streets(traffic)
    assert traffic.trace.positions(0)[2].sum() >= 5
    assert np.quantile(distances, 0.9) < 6  # half of a wide street
    assert distances.max() < 25  # across a large junction


def test_real_buildings_leave_out_car_parks():
    # The file holds 469 buildings, 14 amenities and 3 car parks.
    assert len(read_map(shared("data/maps/lust-nano/due.actuated.sumocfg")).buildings) == 469


@pytest.mark.skipif(sys.platform != "linux", reason="only there does starting SUMO run fork hooks")
def test_ctrl_c_is_not_lost_while_sumo_is_being_started(tmp_path):
    script = (
        "import os, pathlib, signal; from mobility.sumo.programs import run;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT));"
        "run('sumo', ['--version'], pathlib.Path(), '')"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert done.returncode == -signal.SIGINT
