"""The parts that make the manual's reference and site. `./inv docs` builds the real one in CI."""

from manual import ROOT, links, site
from manual.docstrings import describe
from manual.markdown import plain, table
from testbed import PitEntry, Strategy


def test_a_link_to_no_file_or_no_heading_is_broken(tmp_path):
    (tmp_path / "b.md").write_text("# A strategy's `look`\n## Twice\n## Twice\n```\n# code\n```\n")
    page = tmp_path / "a.md"
    page.write_text(
        "# Top\n[1](b.md#a-strategys-look) [2](b.md#twice-1) [3](#top) [4](https://example.org/x)\n"
        "`[5](in-code.md)`\n```python\nf[0](in_a_block)\n```\n"
        "[6](b.md#code) ![7](c.png) [8](#twice)\n"
    )
    faults = [fault.rpartition(" ")[2] for fault in links.broken(page)]
    assert faults == ["#code", str(tmp_path / "c.png"), "#twice"]


def test_a_link_to_a_folder_reaches_its_files_and_no_others(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "inner.md").write_text("[back](../a.md)")
    (tmp_path / "orphan.md").write_text("[a](a.md)")
    (tmp_path / "a.md").write_text("[all](folder/)")
    assert {path.name for path in links.reachable(tmp_path / "a.md")} == {
        *("a.md", "folder", "inner.md")
    }


def test_text_from_the_source_stays_text():
    assert plain("a <b> *c*\n  `d[*]`") == r"a &lt;b> \*c\* `d[*]`"
    assert table(["h"], [["`T | None`"]]).endswith(r"| `T \| None` |")


def test_a_class_shows_the_chosen_members_under_their_headings():
    text = "\n".join(describe("testbed.Strategy", Strategy, "* -overrides"))
    assert text.index("**`fib`**") < text.index("### Actions") < text.index("**`cache(data)`**")
    assert "**`position`**: Where the station is, in metres." in text
    assert "overrides(" not in text
    entry = "\n".join(describe("testbed.PitEntry", PitEntry, "sent_at"))
    assert "**`sent_at(neighbour)`**" in entry
    assert "last_sent" not in entry


def test_the_sites_sources_hold_every_page_and_all_that_they_link_to(tmp_path):
    site.stage(tmp_path)
    pages = tmp_path / "pages"
    assert [fault for page in pages.rglob("*.md") for fault in links.broken(page)] == []
    assert "class Farthest" in (pages / "examples" / "farthest.py.md").read_text()
    assert '```python title="farthest.py"' in (pages / "docs" / "tutorial.md").read_text()
    navigation = (tmp_path / "mkdocs.yml").read_text()
    for page in (ROOT / "docs").rglob("*.md"):
        assert f'"{page.relative_to(ROOT)}"'.replace("README", "index") in navigation
