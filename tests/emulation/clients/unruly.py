"""Gives its own station bad input, then shows that it still works: `frames` or `packets`."""

import os
import socket
import sys

from ndn.encoding import InterestParam, make_interest

INTEREST = bytes(make_interest("/video/after", InterestParam(nonce=7, lifetime=2000)))


def connect():
    stream = socket.socket(socket.AF_UNIX)
    stream.connect(os.environ["NDN_CLIENT_TRANSPORT"].removeprefix("unix://"))
    stream.settimeout(5)
    return stream


stream = connect()
if sys.argv[1] == "frames":
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as radio:
        radio.bind(("wlan0", 0))
        group, own = bytes.fromhex("01005e0017aa"), radio.getsockname()[4]
        for payload in (b"", b"\xff" * 100, INTEREST[:-3], b"\x64\x03\x52\x01\x09"):
            radio.send(group + own + b"\x86\x24" + payload)
        radio.send(group + b"nobody" + b"\x86\x24" + INTEREST)
        os.system("ip link set wlan0 mtu 9000")
        radio.send(group + own + b"\x86\x24" + bytes(4000))
else:
    with connect() as truncated:
        truncated.sendall(INTEREST[:-3])
    stream.sendall(b"\x05\x03abc" + b"\x06\xfd\x4e\x20" + bytes(20_000))
stream.sendall(INTEREST)
assert stream.recv(9000)[0] == 6
