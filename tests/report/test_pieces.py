"""Styles, tables and figures."""

import csv
import io
import re
import sys
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testbed.report.figures import Chart, label
from testbed.report.latex_text import for_latex
from testbed.report.page import Page, Section
from testbed.report.styles import declared_looks, styles_of
from testbed.report.tables import Table, to_csv
from testbed.report.text import shown
from testbed.scenario.plugins import registered

BUILT_IN = declared_looks()
ODD = ["<script>", "=1+1", "a_b%$", r"$\nosuch$", "_first", "汽车"]


def test_built_in_strategies_differ_in_grey():
    assert set(BUILT_IN) == set(registered("strategy"))
    assert len({(style.marker, style.hollow) for style in BUILT_IN.values()}) == len(BUILT_IN)


@pytest.mark.parametrize(
    "compared",
    [
        "flooding best-route ncc immm-vndn mmm-vndn ccvn codie",
        "rsblq v-ndn ccvn hop-threshold host-ip tcp-ip",
        "navigo gpsr v-ndn",
        "hybrid-npa top-ccn remif",
        "mp-rdv rdv sadv",
        "flooding immm-vndn rsblq navigo hybrid-npa mp-rdv adaptive",
    ],
)
def test_strategies_that_are_compared_differ_in_colour(compared):
    assert len({BUILT_IN[name].colour for name in compared.split()}) == len(compared.split())


@given(st.lists(st.text(), max_size=7, unique=True))
def test_other_names_get_distinct_styles_whatever_their_order(names):
    labels = list(dict.fromkeys(["flooding", "immm-vndn", *names]))
    styles = styles_of(labels)
    assert styles == styles_of(labels[::-1])
    assert styles["flooding"] == BUILT_IN["flooding"]
    assert len({style.colour for style in styles.values()}) == len(labels)
    assert len({(style.marker, style.hollow) for style in styles.values()}) == len(labels)


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "n/a"), (float("nan"), "n/a"), (1234, "1,234"), (0.5, "0.500"), (4e-4, "0.0004")],
)
def test_numbers_for_people(value, text):
    assert shown(value) == text


@given(st.text())
def test_no_text_becomes_a_formula_and_numbers_stay_numbers(text):
    frame = pd.DataFrame([[text, -1.5, None]], columns=[text, "b", "c"], dtype=object)
    head, row = csv.reader(io.StringIO(to_csv(frame)))
    assert row == [head[0], "-1.5", ""]
    assert not row[0].lstrip().startswith(("=", "+", "-", "@"))


@given(st.text(alphabet="\\{}$&#%_^~<>[]a \n"))
def test_latex_is_left_no_active_character(text):
    rest = re.sub(r"\\text[a-z]+\{\}|\\[{}$&#%_]|\{[][]\}", "", for_latex(text))
    assert set(rest) <= {"a", " "}


def test_a_latex_table():
    table = Table("t", "", pd.DataFrame({"Id": ["a_b%$", "<script>"], "ISR": [0.5, None]}))
    assert table.latex().splitlines() == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"Id & ISR \\",
        r"\hline",
        r"a\_b\%\$ & 0.500 \\",
        r"\textless{}script\textgreater{} & n/a \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_a_figure_keeps_text_as_text_whatever_the_users_matplotlibrc(tmp_path):
    def draw(axes):
        for text in [*ODD, "bell\a"]:
            axes.plot([0, 1], label=label(text))

    with matplotlib.rc_context({"text.usetex": True}):
        svg = Chart("odd", "Odd", draw).render(tmp_path)
        assert matplotlib.rcParams["text.usetex"]
    assert {*ODD, "bell"} <= {text.strip() for text in ElementTree.fromstring(svg).itertext()}
    pdf = (tmp_path / "odd.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf  # 3.5 inches
    assert b"/Type3" not in pdf
    assert "matplotlib.pyplot" not in sys.modules


def test_a_pdf_has_rare_characters_and_bold_text(tmp_path):
    def draw(axes):
        axes.set_xlabel("Ж")
        axes.set_title("bold", weight="bold")

    Chart("fonts", "Fonts", draw).render(tmp_path)
    pdf = (tmp_path / "fonts.pdf").read_bytes()
    names = set(re.findall(rb"/BaseFont /[A-Z]+\+([\w-]+)", pdf))
    assert names == {b"DejaVuSans", b"DejaVuSans-Bold"}  # and no font of last resort


def test_a_page_escapes_every_string(tmp_path):
    text = "<u>"
    section = Section(text, [text, Table("t", text, pd.DataFrame({text: [text]}), text)], text)
    page = Page(text, text, [text], sections=[section, section], footer=text)
    html = page.write(tmp_path).read_text()
    assert "&lt;u&gt;" in html
    assert text not in html
