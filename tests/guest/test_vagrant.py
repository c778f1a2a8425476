"""The Vagrantfile and the box, as far as they can be checked without booting."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from xml.etree import ElementTree

import pytest

from testbed.cli.box import pack
from tests.support import ROOT, need_program

# Reads the Vagrantfile as Vagrant does, and prints what one provider is given.
SETTINGS = """
require "json"
require "vagrant"
file = Vagrant::Environment.new.vagrantfile
vm = file.machine_config(:default, ARGV[0].to_sym, nil, nil, false)[:config].vm
folders = vm.synced_folders.values.to_h { |folder| folder.values_at(:guestpath, :hostpath) }
puts JSON.dump(box: vm.box, url: vm.box_url, folders: folders, env: vm.provisioners[0].config.env)
"""


def box_task(*arguments, **variables):
    command = [sys.executable, ROOT / "tasks.py", "box", *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.fixture
def beside_vagrantfile(tmp_path):
    if not shutil.which("vagrant"):
        pytest.skip("needs Vagrant")
    own = {name: value for name, value in os.environ.items() if not name.startswith("VNDN_")}
    own |= {"VAGRANT_HOME": tmp_path / "home", "VAGRANT_DOTFILE_PATH": tmp_path / "state"}
    own |= {"VAGRANT_CHECKPOINT_DISABLE": "1"}
    return lambda *command, **variables: subprocess.run(
        command, cwd=ROOT, env=own | variables, capture_output=True, text=True
    )


@pytest.mark.slow
def test_the_vagrantfile_is_valid(beside_vagrantfile):
    done = beside_vagrantfile("vagrant", "validate", "--ignore-provider")
    assert "validated successfully" in done.stdout, done.stderr


@pytest.mark.slow
def test_a_number_of_cores_that_is_none_is_refused(beside_vagrantfile):
    done = beside_vagrantfile("vagrant", "validate", "--ignore-provider", VNDN_CPUS="two")
    assert done.returncode
    assert done.stderr.startswith("error: VNDN_CPUS must be a whole number")


@pytest.mark.slow
@pytest.mark.parametrize("provider", ["libvirt", "virtualbox"])
def test_the_box_is_a_local_file_unless_the_user_names_one(beside_vagrantfile, provider, tmp_path):
    def settings(**variables):
        done = beside_vagrantfile("ruby", "-e", SETTINGS, provider, **variables)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert settings()["url"] == [f"file://{ROOT}/build/{provider}.box"]
    own = settings(VNDN_BOX="mine", VNDN_MININET_PATH=f"{tmp_path}/a::{tmp_path}/b")
    assert (own["box"], own["url"]) == ("mine", None)
    shared = [own["folders"][place] for place in own["env"]["VNDN_MININET_PATH"].split(":")]
    assert shared == [f"{tmp_path}/a", f"{tmp_path}/b"]


@pytest.mark.parametrize(("provider", "form"), [("libvirt", "qcow2"), ("virtualbox", "vmdk")])
def test_a_box_holds_the_disk_in_its_providers_format(provider, form, tmp_path):
    need_program("qemu-img")
    for name in ("disk.raw", "same.raw"):
        (tmp_path / name).write_bytes(b"first sector")
        os.truncate(tmp_path / name, 2 << 30)
    (tmp_path / "key").write_text("secret")
    with tarfile.open(pack(tmp_path, provider)) as box:
        files = {member.name: box.extractfile(member).read() for member in box}
    metadata = json.loads(files["metadata.json"])
    assert metadata["provider"] == provider
    assert files["key"] == b"secret"
    if provider == "libvirt":
        assert (metadata["format"], metadata["virtual_size"]) == ("qcow2", 2)
        disk = "box.img"
    else:
        ovf, space = ElementTree.XML(files["box.ovf"]), "{http://schemas.dmtf.org/ovf/envelope/1}"
        assert ovf.find(f".//{space}Disk").get(f"{space}capacity") == str(2 << 30)
        disk = ovf.find(f".//{space}File").get(f"{space}href")
    (tmp_path / "packed").write_bytes(files[disk])
    compare = ["qemu-img", "compare", "-f", form, "-F", "raw", "packed", "same.raw"]
    assert subprocess.run(compare, cwd=tmp_path, capture_output=True).returncode == 0


def test_an_unknown_provider_is_refused():
    done = box_task("--provider", "virtualbx")
    assert done.returncode == 2
    assert "virtualbox" in done.stderr


def test_all_that_making_a_box_lacks_is_named_at_once(tmp_path):
    done = box_task(PATH=str(tmp_path))
    assert done.returncode == 2
    for word in ("apt-get install", "mmdebstrap", "fakeroot", "qemu-utils"):
        assert word in done.stderr
