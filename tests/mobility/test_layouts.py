"""Files as data sets and other tools write them, their units, and advice that works."""

import gzip
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from mobility import InputError, TraceOptions, files, input_files, read_trace
from mobility.formats.kinds import class_of
from mobility.sumo.programs import run
from tests.mobility.samples import content, fcd, read, refusal, where, write
from tests.support import shared, vndn

# On the WGS 84 ellipsoid, a degree of latitude at 40° north is 111,035 m, and one of longitude
# 85,394 m. So the cars of `fixes` are 222.07 m apart, and drive east at 8.54 m/s.
APART, SPEED = 222.07, 8.54
EPOCH = 1_600_000_000  # 2020-09-13 12:26:40 UTC


def fixes(car):
    """Second, latitude and longitude."""
    return [(t, f"{40 + 0.002 * car:.6f}", f"{116 + t * 1e-4:.6f}") for t in range(0, 20, 5)]


def rows(form, cars=(0, 1)):
    return "".join(
        form.format(
            id=car, t=t, lat=lat, lon=lon, epoch=EPOCH + t, day="2020-09-13", at=f"12:26:{40 + t}"
        )
        for car in cars
        for t, lat, lon in fixes(car)
    )


def gpx(*cars):
    point = '<trkpt lat="{lat}" lon="{lon}"><name>p</name><time>{day}T{at}Z</time></trkpt>\n'
    tracks = [f"<trk><name>Drive</name><trkseg>{rows(point, [c])}</trkseg></trk>" for c in cars]
    return f"<gpx><metadata><time>2021-01-01T00:00:00Z</time></metadata>{''.join(tracks)}</gpx>"


def apart_and_speed(trace):
    one, other = trace.ids
    time = trace.start + 7
    here, later = where(trace, one, time), where(trace, one, time + 1)
    return math.dist(here, where(trace, other, time)), math.dist(here, later)


def advised(message):
    """The first option that a message offers."""
    name, value = re.search(r"--set (\w+)=([^)]*)\)", message).groups()
    return {name: tuple(value.split(",")) if name in ("columns", "classes") else value}


NS2 = "".join(
    f"$node_(a#{car}) set X_ 116\n$node_(a#{car}) set Y_ {fixes(car)[0][1]}\n" for car in (0, 1)
) + rows('$ns_ at {t} "$node_(a#{id}) setdest {lon} {lat} 8.54" # east\n')
IN_DEGREES = {
    "Rome": rows("{id};{day} {at}.5+01;POINT({lat} {lon})\n"),
    "titled": "sep=;\nTaxis of 2020;;\n" + rows("{id};{day} {at};POINT({lat} {lon})\n"),
    "well-known text": "id,time,geometry\n" + rows("{id},{t},POINT ({lon} {lat})\n"),
    "T-Drive": rows("{id},{day} {at},{lon},{lat}\n"),
    "packed dates": "id,time,lon,lat\n"
    + rows("{id},{day}{at},{lon},{lat}\n").replace("-", "").replace(":", ""),
    "GPX": gpx(0, 1),
    "SUMO's GPX": re.sub(r"2020-09-13T12:26:(\d\d)Z", r"\1.00", gpx(0, 1)),
    "ns-2": NS2,
    "BonnMotion's geo": gzip.compress(
        "\n".join(rows("{t}.0 [{lon},{lat}], ", [c]) for c in (0, 1)).encode()
    ),
    "BonnMotion": "\n".join(rows("{t} {lon} {lat} ", [car]) for car in (0, 1)),
    "the ONE": "0 15 116 117 40 41\n" + rows("{t} n{id} {lon} {lat}\n"),
}


@pytest.mark.parametrize("layout", IN_DEGREES)
@pytest.mark.parametrize("coordinates", [None, "degrees"])
def test_degrees_are_projected_in_every_layout(tmp_path, layout, coordinates):
    trace = read(tmp_path, IN_DEGREES[layout], coordinates=coordinates)
    assert apart_and_speed(trace) == pytest.approx((APART, SPEED), rel=2e-3)
    assert not any("no effect" in warning for warning in trace.warnings)


PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,1\n0\n"
LOGS = {
    "cabspotting": ("{}.txt", lambda car: rows("{lat} {lon} 1 {epoch}\n", [car]), ()),
    "T-Drive": ("taxi{}.txt", lambda car: rows("{id},{day} {at},{lon},{lat}\n", [car]), ()),
    "GeoLife": (
        "{}/Trajectory/trip.plt",
        lambda car: PLT + rows("{lat},{lon},0,9,44087.5,{day},{at}\n", [car]),
        (),
    ),
    "GPX": ("{}.gpx", gpx, ()),
    "headed": (
        "{}.csv",
        lambda car: "time,lat,lon,sats\n" + rows("{t},{lat},{lon},7\n", [car]),
        (),
    ),
    "listed": ("{}.txt", lambda car: rows("{t} {lat} {lon}\n", [car]), ("time", "lat", "lon")),
}


@pytest.mark.parametrize("layout", LOGS)
def test_a_folder_has_a_log_for_each_station(tmp_path, layout):
    name, text, columns = LOGS[layout]
    paths = [tmp_path / name.format(car) for car in (0, 1)]
    for car, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text(car))
    trace = read_trace(tmp_path, TraceOptions(columns=columns))
    assert (trace.ids, trace.end - trace.start, trace.warnings) == (("0", "1"), 15, ())
    assert apart_and_speed(trace) == pytest.approx((APART, SPEED), rel=2e-3)
    assert input_files(tmp_path) == paths


def test_nmea_logs_give_degrees_and_minutes(tmp_path):
    # The sentence that descriptions of NMEA 0183 use as their example, with its checksum.
    sound = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n"
    later = "$GNRMC,123521.50,A,4807.038,N,01131.030,E,,,230394,,\r\n"
    write(tmp_path, sound + sound.replace("123519", "123520") + later, "van.nmea")
    for path in (tmp_path, tmp_path / "van.nmea"):
        trace = read_trace(path)
        assert (trace.ids, trace.time.tolist()) == (("van",), [0, 2.5])
        assert trace.geo.to_degrees(trace.x[0], trace.y[0]) == pytest.approx(
            (11 + 31 / 60, 48.1173)
        )
        assert "left out 1 sentence" in trace.warnings[0]


def test_a_folders_faults_name_their_file(tmp_path):
    form = "{lat} {lon} 0 {epoch}\n"
    write(tmp_path, rows(form, [0]) + f"0.0 0.0 0 {EPOCH + 6}\n", "a.txt")
    write(tmp_path, rows(form, [1]) + f"40.1 116.1 0 {EPOCH}\n", "b.txt")
    write(tmp_path, "", "c.txt")
    write(tmp_path, '<cab id="a" updates="5"/>\n<cab id="b" updates="5"/>', "_cabs.txt")
    trace = read_trace(tmp_path)
    assert apart_and_speed(trace) == pytest.approx((APART, SPEED), rel=2e-3)
    empty, repeated, stray = trace.warnings
    assert ("c.txt" in empty, "line 5 of b.txt" in repeated, "line 5 of a.txt" in stray) == (
        True,
    ) * 3
    write(tmp_path, rows(form, [1]) + f"40.1 east 0 {EPOCH}\n", "b.txt")
    with pytest.raises(InputError, match=r"b\.txt, line 5: the longitude"):
        read_trace(tmp_path)


@pytest.mark.parametrize("has_header", [True, False])
def test_ngsim_is_in_feet_and_milliseconds(tmp_path, has_header):
    header = (
        "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_length,"
        "v_Width,v_Class,v_Vel,v_Acc,Lane_ID,Preceding,Following,Space_Headway,Time_Headway\n"
    )
    body = "".join(
        f"{car},{k},99,{1118846980200 + 100 * k},6,{y},6451137.5,{1873000 + y},"
        f"14,6,{car},40,0,2,0,0,0,0\n"
        for car in (2, 3)
        for k in range(99)
        for y in [4 * k + 1000 * car]
    )
    text = header + body if has_header else body.replace(",", "   ")
    assert apart_and_speed(read(tmp_path, text)) == pytest.approx((304.8, 12.192), rel=1e-4)
    assert apart_and_speed(read(tmp_path, text, coordinates="metres")) == pytest.approx(
        (1000, 40), rel=1e-4
    )
    assert read(tmp_path, text, classes=("truck",)).ids == ("3",)


@pytest.mark.parametrize("header", ["frame,id,x,y", "frame,trackId,xCenter,yCenter"])
def test_frames_take_the_rate_that_is_given_or_recorded(tmp_path, header):
    body = "".join(f"{k},{car},{300 + k},{car}\n" for car in (1, 2) for k in range(51))
    path = write(tmp_path, f"{header}\n{body}", "07_tracks.csv")
    with pytest.raises(InputError, match=r"counts frames.*--rate"):
        read_trace(path)
    assert read_trace(path, TraceOptions(rate=10)).end == 5
    rate = write(tmp_path, "id,frameRate\n7,25\n", "07_recordingMeta.csv")
    types = write(tmp_path, "trackId,class\n1,truck_bus\n2,bicycle\n", "07_tracksMeta.csv")
    trace = read_trace(path)
    assert (trace.ids, trace.end, where(trace, "1", 1)) == (("1",), 2, (325, 1))
    assert input_files(path) == [path, rate, types]


@pytest.mark.parametrize("header", ["", "node time x y\n"])
@pytest.mark.parametrize("delimiter", " ,")
def test_bonnmotions_table_lists_waypoints(tmp_path, header, delimiter):
    text = header + "0 0.0 0.0 5.0\n0 1.0 9.0 5.0\n0 3.0 9.0 5.0\n0 83.0 809.0 5.0\n1 0.0 7.0 7.0\n"
    trace = read(tmp_path, text.replace(" ", delimiter))
    assert (where(trace, "0", 43), where(trace, "1", 43), trace.warnings) == ((409, 5), (7, 7), ())


def in_each_format(unit, tick=1):
    """Two cars 300 m apart at 10 m/s, in a unit of so many metres and one of so many seconds."""
    points = [[(t / tick, 10 * t / unit, y / unit) for t in range(12)] for y in (500, 800)]
    steps = {t: [(car, *points[car][t][1:]) for car in (0, 1)] for t in range(12)}
    return {
        "csv": "id,time,x,y\n"
        + "".join(f"{c},{t},{x},{y}\n" for c in (0, 1) for t, x, y in points[c]),
        "bonnmotion": "\n".join(" ".join(f"{t} {x} {y}" for t, x, y in own) for own in points),
        "fcd": fcd(steps),
        "ns2": "".join(
            f"$node_({c}) set X_ 0\n$node_({c}) set Y_ {y / unit}\n"
            f'$ns_ at 0 "$node_({c}) setdest {110 / unit} {y / unit} {10 / unit}"\n'
            for c, y in enumerate((500, 800))
        ),
    }


@given(
    st.sampled_from(["csv", "bonnmotion", "fcd", "ns2"]),
    st.sampled_from(
        [("feet", 0.3048), ("kilometres", 1000), ("centimetres", 0.01), ("miles", 1609.344)]
    ),
)
def test_a_unit_of_length_is_honoured_in_every_format(tmp_path_factory, format, unit):
    trace = read(tmp_path_factory.mktemp("u"), in_each_format(unit[1])[format], coordinates=unit[0])
    assert (apart_and_speed(trace), trace.warnings) == (pytest.approx((300, 10), abs=0.01), ())


@pytest.mark.parametrize("format", ["csv", "bonnmotion"])
def test_a_wrong_unit_gets_a_warning_whose_option_mends_it(tmp_path, format):
    slow, fast = in_each_format(1, 1e-3)[format], in_each_format(0.01)[format]
    assert "--time-unit" in read(tmp_path, slow).warnings[0]
    assert "--coordinates" in read(tmp_path, fast).warnings[0]
    trace = read(tmp_path, slow, time_unit="ms")
    assert (apart_and_speed(trace), trace.warnings) == ((300, 10), ())


def test_stations_within_a_metre_get_a_warning_whose_option_mends_it(tmp_path):
    parked = "0 116 40\n0 116 40.002\n"
    (warning,) = read(tmp_path, parked).warnings
    assert "within a metre" in warning
    trace = read(tmp_path, parked, **advised(warning))
    assert apart_and_speed(trace) == pytest.approx((APART, 0), rel=2e-3)


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("csv", {"rate": 5}),
        ("csv", {"people": True}),
        ("csv", {"classes": ("bus",)}),
        ("fcd", {"columns": ("time", "id", "x", "y")}),
        ("fcd", {"time_unit": "ms"}),
        ("ns2", {"gap": 1}),
        ("ns2", {"decimal": "comma"}),
        ("bonnmotion", {"time_format": "%S"}),
        ("bonnmotion", {"activity": "activity.tcl"}),
    ],
)
def test_an_option_with_no_meaning_gets_a_warning(tmp_path, format, options):
    text = in_each_format(1)[format]
    trace = read(tmp_path, text, **options)
    assert content(trace) == content(read(tmp_path, text))
    assert [f"{next(iter(options))} has no effect" in said for said in trace.warnings] == [True]


def test_gap_and_max_speed_hold_for_waypoints_too(tmp_path):
    text = "0 0 0 1 10 0 2 900 0 50 910 0\n"
    assert "--max-speed" in read(tmp_path, text).warnings[0]
    assert read(tmp_path, text, max_speed=50).presence(0) == [(0, 1), (2, math.inf)]
    assert read(tmp_path, text, gap=10).presence(0) == [(0, 2), (50, math.inf)]


@pytest.mark.parametrize(
    "text",
    [
        "id,time,x,y\n" + rows("{id},{t},{lat},{lon}\n"),
        "id,time,lon,lat\n" + rows("{id},{t},{lat},{lon}\n"),
        "id,time,lon,lat,type\n" + rows("{id},{t},{lon},{lat},bicycle\n"),
    ],
)
def test_a_refusals_advice_works(tmp_path, text):
    trace = read(tmp_path, text, **advised(refusal(tmp_path, text)))
    assert apart_and_speed(trace) == pytest.approx((APART, SPEED), rel=2e-3)


def test_the_advice_on_columns_names_only_what_is_missing(tmp_path):
    text = "who,time,lon,lat\n" + rows("{id},{t},{lon},{lat}\n")
    assert advised(refusal(tmp_path, text)) == {"columns": ("id=NAME",)}
    assert read(tmp_path, text, columns=("id=who",)).ids == ("0", "1")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b,c,d\n1,2,3,4\n", {"columns": ("id=e",)}, "names 'e', but the headings are 'a,b,c,d'"),
        ("1,2,3,4\n", {"columns": ("id=e",)}, "the table has no header"),
        ("1,2,3,4\n", {"columns": ("id", "tme", "x", "y")}, "lists no time"),
        ("1,2,3,4\n", {"columns": ("id", "time", "-", "x", "y")}, "lists 5 columns"),
        ("timestep_time;vehicle_id;vehicle_speed\n0;a;1\n", {}, "SUMO wrote no x and y"),
        ("time,id,x,y\n1.2.20,a,1,1\n", {"time_format": "%d/%m"}, "does not match time_format"),
        ("$node_($i) set X_ 1\n", {}, "id '$i'"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>', {}, "no <time>"),
    ],
)
def test_a_refusal_names_the_real_cause(tmp_path, text, options, cause):
    assert cause in refusal(tmp_path, text, **options)


def test_a_types_name_may_state_its_class():
    names = [
        "DEFAULT_BIKETYPE@7",
        "bike_bicycle",
        "motor_bike",
        "container_truck",
        "pedal",
        "trailer",
    ]
    assert [*map(class_of, names)] == ["bicycle", "bicycle", "motorcycle", "truck", None, "trailer"]


def test_the_fast_fcd_reader_leaves_out_bicycles_too(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 1024)
    mover = '<vehicle id="{}" x="{}" y="500" type="{}"/>'
    movers = (("a", "mine"), ("b", "bike"))
    text = fcd({t: [mover.format(id, t, kind) for id, kind in movers] for t in range(99)})
    assert (read(tmp_path, text).ids, len(read(tmp_path, text).time)) == (("a",), 99)
    assert len(read(tmp_path, text, classes=("mine", "bicycle")).time) == 198


@pytest.mark.parametrize("person_departs", [0, 2])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("t.xml", []),
        ("t.parquet", ["-H", "--fcd-output.attributes=x,y,type"]),
        ("t.csv", ["--fcd-output.attributes=all"]),
        ("t.csv", ["--output.column-header=full"]),
        ("t.csv", ["--output.column-header=plain", "--fcd-output.attributes=x,y,type"]),
        ("t.csv", ["--mesosim"]),
    ],
)
def test_only_sumos_motor_vehicles_are_stations(tmp_path, name, words, person_departs):
    run(
        "netgenerate",
        ["--grid", "--grid.number=2", "--sidewalks.guess", "-o", "n.xml"],
        tmp_path,
        "",
    )
    way = 'from="A0A1" to="A0A1"'
    person = f'<person id="p" depart="{person_departs}"><walk {way} arrivalPos="50"/></person>'
    vehicles = f'<trip id="v" depart="1" {way}/>'
    vehicles += '<trip id="b" type="DEFAULT_BIKETYPE" depart="1" from="B0B1" to="B0B1"/>'
    box = f'<container id="c" depart="2"><tranship {way}/></container>'
    movers = vehicles + person if person_departs else person + vehicles
    write(tmp_path, f"<routes>{movers}{box}</routes>", "r.xml")
    run("sumo", ["-n", "n.xml", "-r", "r.xml", "-e", 5, "--fcd-output", name, *words], tmp_path, "")
    choices = [{}, {"people": True}, {"classes": ("bicycle",)}, {"classes": ("all",)}]
    found = ["".join(read_trace(tmp_path / name, TraceOptions(**own)).ids) for own in choices]
    assert found == ["v", "pv", "b", "bcpv"]


@pytest.mark.parametrize("named", [{}, {"producer": "c"}])
def test_a_quiet_start_is_refused_with_a_start_that_works(tmp_path, named):
    stays = {"a": (0, 60), "b": (12, 30), "c": (40, 60)}
    body = [f"{EPOCH + t}.25,{id},{10 * t},500\n" for id, own in stays.items() for t in range(*own)]
    settings = {"trace": write(tmp_path, "time,id,x,y\n" + "".join(body)), "duration": 5, **named}
    with pytest.raises(InputError) as caught:
        testbed.run("replay", "flooding", settings)
    start = float(str(caught.value).rpartition("--set start=")[2])
    assert start == EPOCH + (40.25 if named else 12.25)
    assert testbed.run("replay", "flooding", {**settings, "start": start}).summary["isr"] > 0.9


def test_the_command_takes_units_and_classes(tmp_path):
    text = "time,id,x,y,type\n0,a,0,0,bus\n2000,a,100,0,bus\n0,b,0,9,car\n"
    words = ["--time-unit=ms", "--coordinates=feet", "--classes=bus", "--json"]
    said = vndn("trace", write(tmp_path, text), *words).stdout
    assert '"stations": 1, "start": 0.0, "end": 2.0, "bounds": [0.0, 0.0, 30.48, 0.0]' in said


@pytest.mark.parametrize(
    ("case", "metres"),
    [
        ("ns2-degrees/cars.mobility.tcl", 1112),
        ("ngsim/i80.csv", 182.9),
        ("sumo-csv-people/f.csv", 400),
        ("one-external/moves.one", 100),
        ("one-external/moves8.one", 100),
        ("ns2-named-ids/cars.tcl", 100),
        ("cabspotting/cabs", 111),
        ("rome/taxis.txt", 111),
        ("gpx/cars.gpx", 111),
        ("bonnmotion-geo/city.movements.geo.gz", 1112),
        ("bonnmotion-csv/rwp.csv", 40),
    ],
)
def test_the_shared_cases_have_two_stations_this_far_apart(case, metres):
    trace = read_trace(shared(f"cases/{case}"))
    one, other = (where(trace, id, trace.start + 1) for id in trace.ids)
    assert math.dist(one, other) == pytest.approx(metres, rel=3e-3)
