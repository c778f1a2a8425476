import shutil

import pytest

from tests.support import ROOT, need_program, vndn


@pytest.fixture
def stored(tmp_path):
    """A copy of the stored run of format 1. Its topology is under `inputs/`."""
    return shutil.copytree(ROOT / "tests/fixtures/run-format-1", tmp_path / "run")


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """That run, with its report rebuilt as a user would."""
    folder = tmp_path_factory.mktemp("reported") / "run"
    shutil.copytree(ROOT / "tests/fixtures/run-format-1", folder)
    done = vndn("report", folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == f"Report: {folder / 'report.html'}\n"
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = need_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a folder's page. Any console message, dialog or request fails the test."""
    faults, tabs = [], []

    def open_page(folder, width=1366, **device):
        address = (folder / "report.html").as_uri()
        tab = browser.new_page(viewport={"width": width, "height": 800}, **device)
        tab.set_default_timeout(180_000)  # on a busy machine
        tabs.append(tab)
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda asked: asked.url == address or faults.append(asked.url))
        tab.goto(address)
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert faults == []
