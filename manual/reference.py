"""The generated pages, in docs/reference/."""

from manual import ROOT, catalogs, python_names

FOLDER = ROOT / "docs" / "reference"


def pages() -> dict[str, str]:
    """The text that each file should have."""
    return {
        "tasks.md": catalogs.tasks(),
        "settings.md": catalogs.settings(),
        "strategies.md": catalogs.strategies(),
        "topologies.md": catalogs.topologies(),
        "metrics.md": catalogs.metrics(),
        **dict(python_names.pages()),
    }


def stored() -> dict[str, str]:
    """The text that each file has."""
    return {file.name: file.read_text(encoding="utf-8") for file in FOLDER.glob("*.md")}


def write() -> list[str]:
    """Bring the files up to date, and return the names of those that changed."""
    old = stored()
    changed = {name: text for name, text in pages().items() if text != old.get(name)}
    for name, text in changed.items():
        (FOLDER / name).write_text(text, encoding="utf-8")
    return list(changed)
