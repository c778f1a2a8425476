import gzip
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility import InputError, TraceOptions, read_trace
from mobility.sumo.programs import run
from tests.mobility.samples import content, read, refusal, where, write

HEADER = "time,id,x,y\n"
ROWS = ["0,007,1200.5,-3.25", "0,é 2,5,6", "1,007,1210.5,-3.25", "1,é 2,15,6", "2,007,1220.5,-3"]
BODY = "\n".join(ROWS) + "\n"
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(form):
    return HEADER + re.sub(r"(?m)^\d", lambda second: form.format(second[0]), BODY)


def test_a_clean_table(tmp_path):
    trace = read(tmp_path, CLEAN)
    assert (trace.ids, trace.warnings) == (("007", "é 2"), ())
    assert (where(trace, "007", 0.5), where(trace, "é 2", 1.5)) == ((1205.5, -3.25), None)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands": "sep=;\n" + EUROPEAN.replace("12", "1.2"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "case and units": " Time (s) , Vehicle ID, X [m], POS_Y\n" + BODY,
    "order": "".join("{3},{1},note,{0},{2}\n".format(*r.split(",")) for r in CLEAN.splitlines()),
    "title": "Drive of 3 May, morning\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n1,0", "\n\n,,,\n  \n1,0") + ",,,\n",
    "unsorted": HEADER + "\n".join(reversed(ROWS)),
    "joined files": CLEAN + CLEAN,
    "comment header": "# " + CLEAN,
    "ISO": timed("2026-05-03T08:00:0{}Z"),
    "ISO with zones": timed("2026-05-03 08:00:0{}.000+02:00").replace(
        "08:00:01.000+02", "06:00:01+00"
    ),
    "date and time": timed("2026-05-03,08:00:0{}").replace("time", "date,time"),
    "units row": HEADER + "[s],-,[m],[m]\n" + BODY,
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "clock": timed("0:00:0{}"),
    "milliseconds": timed("{}000").replace("time", "time_ms"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, way):
    assert content(read(tmp_path, SAVED[way])) == content(read(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("text", "flag", "options"),
    [
        (BODY, "--columns", {"columns": ("time", "id", "x", "y")}),
        ("when,who,x,y\n" + BODY, "--columns", {"columns": ("time=When", "id=who")}),
        (timed("{0},9").replace("time", "time,t"), "--columns", {"columns": ("time=time",)}),
        (timed("01/02/2026 8:00:0{}"), "--time-format", {"time_format": "%d/%m/%Y %H:%M:%S"}),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(tmp_path, text, flag, options):
    assert flag in refusal(tmp_path, text)
    assert content(read(tmp_path, text, **options)) == content(read(tmp_path, CLEAN))


def test_a_comma_that_could_be_either_mark_is_not_guessed(tmp_path):
    text = HEADER + '0,a,"1,200",500\n'
    assert "--decimal" in refusal(tmp_path, text)
    assert [read(tmp_path, text, decimal=mark).x[0] for mark in ("point", "comma")] == [1200, 1.2]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,007,12", "truncated"),
        ("3,007,NaN,1\n", "x is NaN"),
        ("3,007,1,\n", "y is empty"),
        ("3,,1,1\n", "the id is empty"),
        ("3,007,1,5,2,5\n", "6 columns"),
        ("#DIV/0!,007,1,1\n", "'#DIV/0!'"),
        ("noon,007,1,1\n", "'noon'"),
        ("1,007,0,0\n", "two places at time 1: here and on line 4"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, message):
    said = refusal(tmp_path, CLEAN + "\n" + row)
    assert "line 8: " in said
    assert message in said


def test_a_spreadsheets_days_are_not_taken_for_seconds(tmp_path):
    text = HEADER + "46145.5,a,0,500\n46145.5001,a,90,500\n"
    assert "time_days" in refusal(tmp_path, text)
    trace = read(tmp_path, text.replace("time", "time_days"))
    assert trace.end - trace.start == pytest.approx(8.64)


def test_latitude_and_longitude_in_either_order(tmp_path):
    trace = read(tmp_path, "Latitude,Longitude,ID,Time\n-33.9,151.2,a,0\n-33.9,151.21,b,0\n")
    # A degree of longitude is 92,493 m at 33.9° south.
    assert math.dist(where(trace, "a", 0), where(trace, "b", 0)) == pytest.approx(924.9, rel=1e-3)
    assert "is no latitude" in refusal(tmp_path, "lon,lat,id,time\n-33.9,151.2,a,0\n")


def test_a_gap_is_an_absence_unless_it_is_bridged(tmp_path):
    text = HEADER + "".join(f"{t},a,{10 * t},500\n" for t in (0, 1, 2, 6, 7))
    trace = read(tmp_path, text)
    assert trace.presence(0) == [(0, 2), (6, 7)]
    assert "--gap" in trace.warnings[0]
    assert read(tmp_path, text, gap=4).presence(0) == [(0, 7)]


def test_receivers_with_clocks_of_their_own_stay_present(tmp_path):
    times = {"a": (0, 1.1, 1.9, 3.4, 5.6, 6.3), "b": (0.5, 10.5, 20.5)}
    rows = "".join(f"{t},{name},{10 * t},500\n" for name, own in times.items() for t in own)
    trace = read(tmp_path, HEADER + rows)
    assert (trace.presence(0), trace.presence(1)) == ([(0, 6.3)], [(0.5, 20.5)])


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 9), st.sampled_from(["a", "1", "b.2", "NA"])),
        st.tuples(st.floats(200, 1e6), st.floats(-1e6, 1e6)),
        min_size=1,
    ),
    st.sampled_from(",;\t "),
)
def test_every_row_comes_back(tmp_path_factory, rows, delimiter):
    text = HEADER + "".join(f"{t},{name},{x},{y}\n" for (t, name), (x, y) in rows.items())
    trace = read(tmp_path_factory.mktemp("csv"), text.replace(",", delimiter))
    names = [trace.ids[owner] for owner in trace.owners]
    assert (
        dict(
            zip(
                zip(trace.time, names, strict=True), zip(trace.x, trace.y, strict=True), strict=True
            )
        )
        == rows
    )


@pytest.mark.parametrize("car_departs", [1, 2])
def test_sumos_tables_read_like_its_xml_whoever_comes_first(tmp_path, car_departs):
    run(
        "netgenerate",
        ["--grid", "--grid.number=3", "--sidewalks.guess", "-o", "n.xml"],
        tmp_path,
        "",
    )
    way = 'from="A0A1" to="A1A2"'
    write(
        tmp_path,
        f'<routes><person id="p" depart="1"><walk {way}/></person>'
        f'<trip id="v" depart="{car_departs}" {way}/></routes>',
        "r.xml",
    )
    outputs = {"t.xml": [], "t.csv": [], "t.parquet": [], "u.csv": ["--output.column-header=plain"]}
    for name, more in outputs.items():
        run(
            "sumo",
            ["-n", "n.xml", "-r", "r.xml", "-e", 6, "--fcd-output", name, *more],
            tmp_path,
            "",
        )
    packed = write(tmp_path, gzip.compress((tmp_path / "t.parquet").read_bytes()))
    expected = where(read_trace(tmp_path / "t.xml"), "v", 4.5)
    for path in (packed, *(tmp_path / name for name in outputs)):
        trace = read_trace(path)
        assert (trace.ids, trace.presence(0)) == (("v",), [(car_departs, 5)])
        assert where(trace, "v", 4.5) == pytest.approx(expected, abs=0.01)
        assert read_trace(path, TraceOptions(people=True)).ids == ("p", "v")
    assert "truncated" in refusal(tmp_path, (tmp_path / "t.parquet").read_bytes()[:-50])


@pytest.mark.parametrize("digits", [3, 6, 9])
def test_times_since_1970_are_read_in_the_unit_that_their_size_shows(tmp_path, digits):
    rows = "".join(f"{1_790_000_000 + second}{'0' * digits},a,{second},0\n" for second in range(11))
    found = read(tmp_path, HEADER + rows)
    assert found.end - found.start == pytest.approx(10)


def test_clock_times_that_pass_midnight_are_refused_and_a_whole_day_is_not(tmp_path):
    def table(*times):
        return HEADER + "".join(f"{time},{id},0,0\n" for id in "ab" for time in times)

    with pytest.raises(InputError, match=r"line 4.*passes midnight"):
        read(tmp_path, table("23:59:58", "23:59:59", "00:00:00"))
    assert read(tmp_path, table("00:00:00", "12:00:00", "23:59:59")).end == 86_399
