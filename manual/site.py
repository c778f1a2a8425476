"""The manual as a site, built by Zensical.

Pages link to examples, results and source files, which lie outside docs/. So all that the links
reach is first copied to one folder, laid out as the checkout is. There a source file becomes a
page that shows it, and a folder a page that lists it. The README's "Docs" is the navigation.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

from manual import ROOT, links
from testbed.config.errors import RunError

GENERATOR = "zensical>=0.1.6,<0.2"
README = ROOT / "README.md"
_LANGUAGES = {
    ".py": "python",
    ".toml": "toml",
    ".ini": "ini",
    ".sh": "sh",
    ".cff": "yaml",
    "": "text",
}


def _place(path: Path) -> Path:
    """Where a file or folder of the checkout is among the generator's sources."""
    if path.is_dir() or path.name == "README.md":
        return (path if path.is_dir() else path.parent).relative_to(ROOT) / "index.md"
    shown = path.suffix in _LANGUAGES
    return (path.with_name(f"{path.name}.md") if shown else path).relative_to(ROOT)


def _address(page: Path, link: links.Link) -> str:
    path = quote(os.path.relpath(_place(link.file), _place(page).parent))
    return f"{path}#{link.anchor}" if link.anchor else path


def _title(path: Path) -> str:
    return (path.suffix == ".md" and next(iter(links.headings(path)), "")) or path.name


def _page(path: Path) -> str:
    name = path.relative_to(ROOT)
    if path.is_dir():
        items = (links.Link(each, "") for each in links.listed_in(path))
        listing = "".join(f"- [{_title(each.file)}]({_address(path, each)})\n" for each in items)
        return f"# {name}\n\n{listing}"
    if path.suffix != ".md":
        code = path.read_text(encoding="utf-8")
        return f"# {name}\n\n`````{_LANGUAGES[path.suffix]}\n{code}`````\n"
    text = links.relinked(path, lambda link: _address(path, link))
    # The marks that tests read: a sample's file name becomes its title, and the others go.
    text = re.sub(r"(?m)^(```\w+) file=(\S+).*", r'\1 title="\2"', text)
    return re.sub(r"(?m)^(```\w+) needs=.*", r"\1", text)


def navigation() -> list[Any]:
    """The README's groups of pages. A page of docs/ that nothing leads to yet comes last."""
    section = README.read_text(encoding="utf-8").partition("\n## Docs\n")[2].partition("\n## ")[0]
    groups: list[Any] = [{"Home": "index.md"}]
    seen = set()

    def entry(path: Path) -> Any:
        seen.add(path)
        if not path.is_dir():
            return {_title(path): str(_place(path))}
        inside = [entry(each) for each in links.listed_in(path) if each.name != "README.md"]
        return {path.name.capitalize(): [str(_place(path)), *inside]}

    for title, text in re.findall(r"(?s)### (.*?)\n(.*?)(?=\n### |$)", section):
        paths = dict.fromkeys(link.file for link in links.links_in(README, text))
        groups.append({title: [entry(path) for path in paths]})
    if others := sorted(set((ROOT / "docs").rglob("*.md")) - seen):
        groups.append({"More": [entry(path) for path in others]})
    return groups


def stage(folder: Path) -> None:
    """Write the generator's configuration, and its sources under `pages`."""
    paths = links.reachable(README, *(ROOT / "docs").rglob("*.md"))
    pages = sorted(path for path in paths if path.suffix == ".md")
    if faults := [fault for page in pages for fault in links.broken(page)]:
        raise RunError("\n".join(["the manual has broken links:", *faults]))
    shutil.rmtree(folder / "pages", ignore_errors=True)
    for path in paths:
        target = folder / "pages" / _place(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.suffix != ".md":
            shutil.copyfile(path, target)
        elif not (path / "README.md").is_file():
            target.write_text(_page(path), encoding="utf-8")
    shutil.copyfile(Path(__file__).with_name("site.css"), folder / "pages" / "site.css")
    settings = Path(__file__).with_name("site.yml").read_text(encoding="utf-8")
    (folder / "mkdocs.yml").write_text(f"{settings}nav: {json.dumps(navigation())}\n")


def _step(failure: str, *command: str | Path, folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError("\n".join([failure, *(done.stdout + done.stderr).splitlines()[-40:]]))


def _generator(folder: Path) -> Path:
    """The generator's program, in an environment of its own, which no other task waits for."""
    home = folder / "generator"
    stamp, wanted = home / "installed", f"{GENERATOR} in {home} for {sys.version}"
    if not (stamp.is_file() and stamp.read_text(encoding="utf-8") == wanted):
        print(f"Installing the site's generator into {home}", file=sys.stderr)
        failure = "cannot install the site's generator:"
        _step(failure, sys.executable, "-m", "venv", "--clear", home, folder=folder)
        _step(failure, home / "bin" / "python", "-m", "pip", "install", GENERATOR, folder=folder)
        stamp.write_text(wanted, encoding="utf-8")
    return home / "bin" / "zensical"


def build(folder: Path) -> Path:
    """Build the site in a working folder, and return the folder of its pages."""
    stage(folder)
    command = (_generator(folder), "build", "--clean", "--strict")
    _step("the site's generator failed:", *command, folder=folder)
    return folder / "site"
