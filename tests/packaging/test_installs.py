"""The product as users get it: built from the sources alone, and installed in a new environment."""

import os
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from tests.packaging.project import PACKAGES, crowded_project
from tests.support import ROOT, need, need_program

pytestmark = pytest.mark.slow


def call(*command, cwd=None, **variables):
    env = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=env | variables, capture_output=True, text=True
    )
    said = done.stdout + done.stderr
    need(not (done.returncode and "NewConnectionError" in said), "needs a package index")
    assert done.returncode == 0, said[-3000:]
    return said


@pytest.fixture
def sources(tmp_path):
    """What a commit of the checkout would hold."""
    need_program("git")
    need((ROOT / ".git").exists(), "needs a git checkout")
    copy = tmp_path / "the sources"
    for name in call("git", "ls-files", "-zco", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy


def use(requirement, folder, paper_options, **variables):
    """Install it, and run the demo, a sweep and a paper. Returns the paper's claims."""
    environment, project = folder / "new environment", crowded_project(folder)
    call(sys.executable, "-m", "venv", environment)
    call(environment / "bin" / "python", "-m", "pip", "install", "--no-compile", requirement)

    def vndn(*words):
        return call(environment / "bin" / "vndn", *words, cwd=project, **variables)

    assert "not compiled" not in vndn("doctor")
    vndn("demo")
    vndn("sweep", "my sweep.toml", "--out", "my results")
    vndn("hybrid-npa", *paper_options, "--export", "my copy")
    for name in ("runs/demo", "my results", "runs/hybrid-npa-quick"):
        assert set(pd.read_csv(project / name / "runs.csv")["status"]) == {"ok"}
        assert "data:image/svg" in (project / name / "report.html").read_text()
    assert list(pd.read_csv(project / "my results" / "runs.csv")["hops"]) == [2] * 4
    assert "\nvndn hybrid-npa --scale quick\n" in (project / "my copy" / "README.md").read_text()
    shutil.rmtree(environment)
    return pd.read_csv(project / "my copy" / "claims.csv")


def test_a_wheel_made_from_the_sdist(sources, tmp_path):
    ours = [file for name in ("testbed", *PACKAGES) for file in (sources / name).rglob("*")]
    names = {file.relative_to(sources).as_posix() for file in ours if file.is_file()}
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", sources)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    compiled = {name for name in shipped if name.endswith(".so")}
    assert shipped - compiled == names | {"vndn_testbed.py"}
    assert len(compiled) == sum(name.endswith(".pxd") for name in names) + 1  # and their support
    shutil.rmtree(sources)
    claims = use(wheel, tmp_path, [])
    assert claims["verdict"][0] == "holds"
    assert not claims["measured"].str.contains("not run").any()


def test_pip_install_from_git_with_the_users_folder_on_the_path(sources, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call("git", "init", "--quiet", cwd=sources)
    call("git", "add", "--all", cwd=sources)
    call("git", *author, "commit", "--quiet", "--no-gpg-sign", "--message=All", cwd=sources)
    claims = use(f"git+{sources.as_uri()}", tmp_path, ["--only", "control"], PYTHONPATH=".")
    assert claims["verdict"][0] == "holds"
