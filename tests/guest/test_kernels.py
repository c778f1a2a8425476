"""Which kernel the guest gets, and joining a channel on kernels old and new."""

import hashlib
import shutil
import subprocess

import pytest

from testbed import InputError
from testbed.backends.guest import kernel
from testbed.backends.mininet_wifi.channels import join
from testbed.config.errors import RunError
from tests.support import need_program


class Radio:
    """Answers as iw does, for a kernel that allows some of its widths."""

    def __init__(self, *allowed, state=""):
        self.allowed, self.state, self.tried = allowed, state, []

    def __call__(self, line):
        if line == "iw dev its0 info":
            return f"Interface its0\n\ttype outside context of a BSS\n{self.state}"
        assert line.startswith("iw dev its0 ocb join 5890 ")
        self.tried.append(width := line.split()[-1])
        if width not in self.allowed:
            return "command failed: Invalid argument (-22)\r\n"
        wide = {"10MHz": "10 MHz", "NOHT": "20 MHz (no HT)"}[width]
        self.state = f"\tchannel 178 (5890 MHz), width: {wide}, center1: 5890 MHz\n"
        return ""


@pytest.mark.parametrize(("allowed", "width"), [(("10MHz", "NOHT"), 10), (("NOHT",), 20)])
def test_a_radio_joins_at_the_narrowest_width_that_is_allowed(allowed, width):
    assert join(Radio(*allowed), "its0", 178) == width


def test_a_radio_that_is_on_its_channel_is_left_alone():
    radio = Radio(state="\tchannel 178 (5890 MHz), width: 10 MHz, center1: 5890 MHz\n")
    assert join(radio, "its0", 178) == 10
    assert not radio.tried


@pytest.mark.parametrize("state", ["", "\tchannel 36 (5180 MHz), width: 10 MHz\n"])
def test_a_channel_that_cannot_be_joined_is_reported_with_the_cause(state):
    with pytest.raises(RunError, match=r"its0 .* 178 .* Invalid argument \(-22\)\. Fix"):
        join(Radio(state=state), "its0", 178)


def package(folder, name, files=(), depends=""):
    """A .deb in the folder, whose files each hold its name. Returns its entry for apt."""
    tree = folder / name
    for file in ("DEBIAN/control", *files):
        (tree / file).parent.mkdir(parents=True, exist_ok=True)
        (tree / file).write_text(name)
    entry = f"Package: {name}\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n"
    entry += f"Depends: {depends}\n" if depends else ""
    (tree / "DEBIAN/control").write_text(entry)
    deb = folder / f"{name}.deb"
    subprocess.run(["dpkg-deb", "-Znone", "-b", tree, deb], check=True, capture_output=True)
    digest = hashlib.sha256(deb.read_bytes()).hexdigest()
    return f"{entry}Filename: {deb.name}\nSize: {deb.stat().st_size}\nSHA256: {digest}\n"


def archive(folder, version):
    """An apt repository with one kernel, split up as Debian splits that version."""
    folder.mkdir()
    image, modules = f"linux-image-{version}", f"usr/lib/modules/{version}"
    entries = [package(folder, "linux-image-amd64", depends=image)]
    if version.startswith("6"):
        entries += [package(folder, image, [f"boot/vmlinuz-{version}", f"{modules}/kernel/a"])]
    else:
        parts = {"base": "config", "binary": "vmlinuz", "modules": "kernel/a"}
        named = {f"linux-{part}-{version}": f"{modules}/{file}" for part, file in parts.items()}
        entries += [package(folder, image, depends=", ".join(named))]
        entries += [package(folder, name, [file]) for name, file in named.items()]
    (folder / "Packages").write_text("\n".join(entries))
    return folder


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Makes apt a host's that offers a given kernel, and Debian's archive a folder."""
    for program in ("apt-get", "depmod"):
        need_program(program)
    monkeypatch.setenv("VNDN_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("VNDN_GUEST_KERNEL", raising=False)
    monkeypatch.setattr(kernel, "MODULES", ("a",))
    monkeypatch.setattr(kernel, "_KEYRING", tmp_path / "keyring.gpg")
    monkeypatch.setattr(kernel, "_DEBIAN", f"copy:{tmp_path}/debian ./")
    (tmp_path / "keyring.gpg").touch()
    (tmp_path / "modprobe").write_text("#!/bin/sh\n")  # these kernels have no real modules
    (tmp_path / "modprobe").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")

    def offering(version):
        archive(tmp_path / "debian", "6.12.9+deb13-amd64")
        for folder in ("etc/apt/apt.conf.d", "var/lib/apt/lists/partial"):
            (tmp_path / folder).mkdir(parents=True)
        own = archive(tmp_path / "own", version)
        (tmp_path / "etc/apt/sources.list").write_text(f"deb copy:{own} ./\n")
        (tmp_path / "apt.conf").write_text(
            f'Dir "{tmp_path}"; Dir::State::Status "/dev/null"; Dir::Cache "{tmp_path}";\n'
            'Acquire::AllowInsecureRepositories "true"; APT::Get::AllowUnauthenticated "true";\n'
        )
        monkeypatch.setenv("APT_CONFIG", str(tmp_path / "apt.conf"))
        subprocess.run(["apt-get", "update"], check=True, capture_output=True)

    return offering


@pytest.mark.parametrize(
    ("offered", "taken"),
    [
        ("6.1.0-59-amd64", "6.1.0-59-amd64"),
        ("6.12.1+deb13-amd64", "6.12.1+deb13-amd64"),
        ("6.17.8+deb14-amd64", "6.12.9+deb13-amd64"),
        ("7.9.1+deb14-amd64", "6.12.9+deb13-amd64"),
    ],
)
def test_the_guest_gets_a_kernel_that_is_known_to_work(host, offered, taken, capsys):
    host(offered)
    assert kernel.fetch().image.read_text() == f"linux-image-{taken}"
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("cause", ["debian-archive-keyring", "archive did not answer"])
def test_without_debians_archive_it_gets_the_hosts_and_a_warning(host, cause, tmp_path, capsys):
    host("7.9.1+deb14-amd64")
    shutil.rmtree(tmp_path / "debian")
    if "keyring" in cause:
        (tmp_path / "keyring.gpg").unlink()
    assert kernel.fetch().image.read_text() == "linux-binary-7.9.1+deb14-amd64"
    assert cause in capsys.readouterr().err


def test_a_kernel_in_several_packages_can_be_named(host, tmp_path, monkeypatch):
    own = archive(tmp_path / "own", "7.9.1")
    base, binary, modules = (own / f"linux-{n}-7.9.1.deb" for n in ("base", "binary", "modules"))
    monkeypatch.setenv("VNDN_GUEST_KERNEL", f"{base}:{binary}:{modules}")
    assert kernel.fetch().image.read_text() == "linux-binary-7.9.1"
    for incomplete in (binary, own / "linux-image-7.9.1.deb"):
        monkeypatch.setenv("VNDN_GUEST_KERNEL", str(incomplete))
        with pytest.raises(InputError, match=r"holds no kernel with its modules.*FILE:FILE"):
            kernel.fetch()
