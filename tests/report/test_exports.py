"""What leaves the page for a paper or a spreadsheet: LaTeX, CSV and PDF."""

import io
import re
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from testbed.report import latex_text
from testbed.report.figures import Chart, label
from testbed.report.intervals import with_interval
from testbed.report.labels import distinct
from testbed.report.page import Page, Section
from testbed.report.styles import styles_of
from testbed.report.sweep_charts import Plot
from testbed.report.sweep_tables import Headings, means_table
from testbed.report.tables import Table
from testbed.sweeps.statistics import Estimate
from tests.support import ROOT, need, need_program

LONG = [f"a-strategy-with-a-very-long-name-{which}-and-an-end-that-all-share" for which in "ABC"]


def typeset(folder, body):
    """The log and the text of a two-column article with no packages."""
    opening = r"\documentclass[twocolumn]{article}\begin{document}"
    (folder / "paper.tex").write_text(opening + body + r"\end{document}", encoding="utf-8")
    command = [need_program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout, pdf_text(folder / "paper.pdf")


def pdf_text(file):
    return subprocess.check_output([need_program("pdftotext"), "-layout", file, "-"], text=True)


def hard_tables():
    sweep = testbed.open_sweep(ROOT / "tests/fixtures/sweep-format-2")
    runs = sweep.runs.assign(strategy=sweep.runs["strategy"].map(lambda name: LONG[0] + name))
    yield means_table(
        "all", "", runs, sweep.metrics[:30], ["strategy", *sweep.varied], Headings([sweep])
    )
    prose = "MMM-VNDN WINS, which the paper's Figure 7 shows for α = 0.5 and ≥ 60 cars. " * 4
    yield Table("prose", "", pd.DataFrame({key: [prose, "x"] for key in "abcde"}))
    yield Table("words", "", pd.DataFrame({"Of": ["/W" * 90], "SHA": ["0a" * 32], "W" * 99: [1]}))
    signs = [*latex_text._FORMS, *map(chr, range(33, 0x180)), "汽车", "Ж", "😀", "e\u0301", "--set"]
    yield Table("signs", "", pd.DataFrame({"Sign": ["".join(signs[k::9]) for k in range(9)]}))
    yield Table("empty", "", pd.DataFrame({"Nothing": []}))


def test_every_table_compiles_and_fits_a_two_column_page(tmp_path):
    body = ""
    for table in hard_tables():
        table.save(tmp_path)
        own = rf"\input{{{table.name}}}"
        body += rf"\sbox0{{{own}}}\typeout{{wide \the\wd0}}"
        body += rf"\begin{{table*}}\centering{own}\end{{table*}}\clearpage"
    log, text = typeset(tmp_path, body)
    widths = list(map(float, re.findall(r"wide ([\d.]+)pt", log)))
    assert len(widths) == 5
    assert max(widths) < 469  # the article's text width, in points
    assert not re.search("Overfull|too large|Missing character", log)
    assert "α" in text
    first = next(hard_tables())
    cells = {cell.replace(" ", "") for row in first.rows for cell in row[2:]}
    assert [cell for cell in cells if cell not in text.replace(" ", "")] == []


def test_a_long_table_goes_on_over_pages_and_loses_no_row(tmp_path):
    names = [f"row{number}" for number in range(200)]
    Table("long", "", pd.DataFrame({"Name": names, "ISR": 0.5})).save(tmp_path)
    log, text = typeset(tmp_path, r"\input{long}")
    assert "Overfull" not in log
    assert sorted(re.findall(r"row\d+", text)) == sorted(names)


def read(table):
    return pd.read_csv(io.StringIO(table.csv()), dtype={"Id": str})


def test_a_csv_holds_numbers_where_the_page_has_intervals():
    cells = {
        "Id": ["007", "1,2", "=1+1"],
        "Published": ["10,380", "-3", "n/a"],
        "Packets": ["14,414 ± 2,522", "-0.5 ± 0.2 (3 of 5 seeds)", "7"],
        "Ratio": ["1.2 (1.1 to 1.4)", "not run", "2 (interval unbounded)"],
    }
    got = read(Table("t", "", pd.DataFrame(cells)))
    assert list(got["Id"]) == ["007", "1,2", "'=1+1"]
    assert list(got["Published"][:2]) == [10380, -3]
    assert list(got["Packets"]) == [14414, -0.5, 7]
    assert list(got["Packets_low"][:2]) == [11892, -0.7]
    assert list(got["Packets_high"][:2]) == [16936, -0.3]
    assert got["Packets_seeds"][1] == 3
    assert list(got.loc[0, ["Ratio", "Ratio_low", "Ratio_high"]]) == [1.2, 1.1, 1.4]
    assert list(got["Ratio_note"][1:]) == ["not run", "(interval unbounded)"]


def test_an_estimate_is_rounded_on_the_page_and_whole_in_the_csv():
    row = {"a": Estimate(14414.5, 11892.5, 16936.5, 5), "b": Estimate(1.0, 0.5, 1.5, 3)}
    table = Table("t", "", pd.DataFrame([row]))
    assert table.rows == [["14,400 ± 2,500", "1.0 ± 0.5 (3 of 5 seeds)"]]
    assert list(read(table).loc[0]) == [*row["a"], *row["b"]]


@given(st.floats(-1e9, 1e9), st.floats(1e-12, 1e9))
def test_whatever_an_interval_is_written_as_reads_back(mean, half):
    text = with_interval(Estimate(mean, mean - half, mean + half, 5))
    got = read(Table("t", "", pd.DataFrame({"x": [text]})))
    assert got["x"][0] == pytest.approx(mean, abs=half / 6, rel=0.05)


@given(st.lists(st.text("ab\n…", max_size=60).map(lambda own: f"{'x' * 30}{own}{'y' * 15}")))
def test_no_two_names_are_shortened_to_one(names):
    short = distinct(names)
    assert len(set(short.values())) == len(set(names))
    assert all(len(form) <= 44 for form in short.values())


def words_of(svg):
    return [text.strip() for text in ElementTree.fromstring(svg).itertext() if text.strip()]


def test_long_labels_of_a_figure_keep_what_tells_them_apart():
    def draw(axes):
        for name in LONG:
            axes.plot([0, 1], label=label(name))

    shown = [text for text in words_of(Chart("c", "", draw).render()) if "…" in text]
    assert [re.search("-([ABC])-", text)[1] for text in shown] == list("ABC")


def test_a_label_is_distinct_from_those_in_a_sweeps_other_figures():
    rows = pd.DataFrame({"strategy": LONG[1], "seed": [1, 2], "y": [1.0, 2.0]})
    svg = Plot(rows, "y", None, styles_of(LONG), str).chart("c", "").render()
    assert any("-B-" in text for text in words_of(svg))


@pytest.mark.parametrize(("log", "values"), [("", [10, 20, 30]), ("x", [1, 10, 100]), ("", [5])])
def test_error_bars_stand_apart_and_near_their_value(log, values):
    rows = [(s, x, seed, seed) for s in "abc" for x in values for seed in (1, 2)]
    frame = pd.DataFrame(rows, columns=["strategy", "x", "seed", "y"])
    chart = Plot(frame, "y", "x", styles_of("abc"), str, log=log).chart("c", "")
    axes = chart._drawn({}).axes[0]
    lines = [line.get_xdata() for line in axes.lines if line.get_label() in ("a", "b", "c")]
    for value, places in zip(values, zip(*lines, strict=True), strict=True):
        assert places == pytest.approx([value] * 3, rel=0.08)
        points = [axes.transData.transform((x, 1))[0] * 72 / axes.figure.dpi for x in places]
        assert min(points[1] - points[0], points[2] - points[1]) > 2


def titled(text):
    return Chart("c", "", lambda axes: axes.set_xlabel(label(text)))


def test_chinese_in_a_pdf_comes_from_an_installed_font(tmp_path, capsys):
    fonts = subprocess.check_output([need_program("fc-list"), ":lang=zh"])
    need(fonts, "needs a Chinese font, such as fonts-wqy-microhei")
    titled("汽车 α").render(tmp_path)
    assert b"LastResort" not in (tmp_path / "c.pdf").read_bytes()
    assert "汽车" in pdf_text(tmp_path / "c.pdf")
    assert capsys.readouterr().err == ""


def test_a_character_that_no_font_has_is_warned_of_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("testbed.report.fonts._family_with", lambda character: None)
    page = Page("", sections=[Section("", [titled("汽"), titled("汽")])]).write(tmp_path)
    assert "No installed font has 汽" in page.read_text()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: No installed font has 汽")
