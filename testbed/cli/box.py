"""`box`: makes the Vagrant box from Debian's packages and PyPI's wheels, with no registry of boxes.

The testbed is installed and compiled here, at the host's speed, so that a first boot has little
left to do. The checkouts of Mininet-WiFi and Mininet are no part of a box.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path
from string import Template

from invoke.context import Context
from invoke.tasks import task

from testbed.cli.developer import ROOT
from testbed.config.errors import InputError, RunError, unknown

_PROVIDERS = ("libvirt", "virtualbox")
_SCRIPTS = ROOT / "scripts" / "box"
_GIGABYTES = 32  # the disk takes only as much of the host's as it holds

_SUITE, _PYTHON, _GLIBC_MINOR = "bookworm", "3.11", 36
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_SOURCES = (
    f"deb http://deb.debian.org/debian {_SUITE} main",
    f"deb http://deb.debian.org/debian-security {_SUITE}-security main",
)
# What boots and lets Vagrant in. scripts/provision.sh adds what the testbed needs.
_SYSTEM = (
    "linux-image-amd64 grub-pc-bin systemd-sysv udev dbus libpam-systemd e2fsprogs zstd "
    "ifupdown isc-dhcp-client netbase openssh-server sudo procps less nano"
)
_PACKAGE_OF = {
    "mmdebstrap": "mmdebstrap",
    "fakeroot": "fakeroot",
    "mke2fs": "e2fsprogs",
    "sfdisk": "fdisk",
    "qemu-img": "qemu-utils",
    "ssh-keygen": "openssh-client",
}
# Of the checkout, only what installs it: a box may be passed on, and the user's files stay out.
_FILES = (
    *("inv", "tasks.py", "vndn_testbed.py", "pyproject.toml", "setup.py", "MANIFEST.in"),
    *("README.md", "LICENSE", ".gitignore"),
)
_FOLDERS = ("experiments", "manual", "mobility", "scripts", "strategies", "testbed", "topologies")
_BOX_VAGRANTFILE = """\
Vagrant.configure("2") do |config|
  config.ssh.private_key_path = File.expand_path("key", __dir__)
end
"""


@task(auto_shortflags=False, help={"provider": "libvirt or virtualbox"})
def box(context: Context, provider: str = "libvirt") -> None:
    """Make the box that `vagrant up` boots, as build/PROVIDER.box."""
    if provider not in _PROVIDERS:
        raise unknown("provider", provider, _PROVIDERS)
    _check_host()
    target = ROOT / "build" / f"{provider}.box"
    target.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="box-", dir=target.parent) as name:
        work = Path(name)
        work.chmod(0o755)  # without root, mmdebstrap runs here under another user id
        _gather(work)
        _make_disk(work)
        pack(work, provider).replace(target)
    print(f"Made {target} ({target.stat().st_size / 1e9:.1f} GB)")


def _check_host() -> None:
    from testbed.backends.guest.programs import lacking, missing_packages

    if sys.platform != "linux" or platform.machine() != "x86_64":
        raise InputError(
            "making a box needs Linux on x86-64. Fix: make it on such a machine and copy it into "
            "build/, or name a box of Debian 12 in VNDN_BOX"
        )
    packages = missing_packages(_PACKAGE_OF | ({"newuidmap": "uidmap"} if os.geteuid() else {}))
    if not _KEYRING.exists():
        packages.append("debian-archive-keyring")
    if packages:
        raise InputError(lacking(packages))


def _run(work: Path, *command: object, **variables: str) -> None:
    from testbed.backends.guest.programs import search_path

    done = subprocess.run(
        list(map(str, command)),
        cwd=work,
        env={**os.environ, "PATH": search_path(), **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        last = "\n".join(done.stdout.splitlines()[-25:])
        raise RunError(f"cannot make the box: {Path(str(command[0])).name} ended with\n{last}")


def _gather(work: Path) -> None:
    """Fill `given`. The host's pip fetches the wheels, so its mirror and proxy settings apply."""
    print("Fetching the Python packages", file=sys.stderr)
    checkout = work / "given" / "checkout"
    built = shutil.ignore_patterns("__pycache__", "*.so", "*.c")
    for name in _FOLDERS:
        shutil.copytree(ROOT / name, checkout / name, ignore=built)
    for name in _FILES:
        shutil.copy2(ROOT / name, checkout)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    systems = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, _GLIBC_MINOR + 1))]
    _run(
        work,
        *(sys.executable, "-m", "pip", "download", "--dest=given/wheels", "--only-binary=:all:"),
        f"--python-version={_PYTHON}",
        *(f"--platform={system}_x86_64" for system in systems),
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
    )
    # Debian 12's Vagrant cannot read an ECDSA key.
    _run(work, "ssh-keygen", "-q", "-t", "rsa", "-m", "PEM", "-N", "", "-C", "box", "-f", "key")
    (work / "key.pub").rename(work / "given" / "key.pub")


def _make_disk(work: Path) -> None:
    print("Installing Debian 12 and the testbed (several minutes)", file=sys.stderr)
    bare = "env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8"
    _run(
        work,
        *("mmdebstrap", "--variant=apt", f"--include={_SYSTEM}", f"--keyring={_KEYRING}"),
        "--customize-hook=copy-in given /",
        f'--customize-hook=chroot "$1" {bare} bash /given/checkout/scripts/box/system.sh',
        *(_SUITE, "root.tar", *_SOURCES),
        TMPDIR=os.environ.get("TMPDIR", "/var/tmp"),  # /tmp is often memory, and too small
    )
    print("Writing the disk", file=sys.stderr)
    _run(work, "fakeroot", "bash", _SCRIPTS / "disk.sh", _GIGABYTES)
    shutil.rmtree(work / "root")  # outside fakeroot, which slows every removal


def pack(work: Path, provider: str) -> Path:
    """A provider's box, from the files `disk.raw` and `key` in `work`."""
    capacity = (work / "disk.raw").stat().st_size
    metadata: dict[str, object] = {"provider": provider}
    texts = {"Vagrantfile": _BOX_VAGRANTFILE}
    if provider == "libvirt":
        disk, form = "box.img", ["qcow2"]
        metadata |= {"format": "qcow2", "virtual_size": capacity >> 30}
    else:
        disk, form = "box.vmdk", ["vmdk", "-o", "subformat=streamOptimized"]
        texts["box.ovf"] = Template((_SCRIPTS / "box.ovf").read_text()).substitute(
            capacity=capacity
        )
    texts["metadata.json"] = json.dumps(metadata)
    _run(work, "qemu-img", "convert", "-f", "raw", "-O", *form, "disk.raw", disk)
    (work / "disk.raw").unlink()
    for name, text in texts.items():
        (work / name).write_text(text)
    with tarfile.open(work / "box", "w") as archive:
        for name in (*texts, "key", disk):
            archive.add(work / name, name)
    return work / "box"
