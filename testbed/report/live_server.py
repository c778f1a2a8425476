"""Serves the live view on loopback, from a process of its own that cannot hold up the medium.

It shows the newest run in its folder (see `runs.watching`). It ends, and removes the folder, when
its standard input closes or speaks.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8624
_OWN_NAMES = (_LOOPBACK, "localhost")
_FEED = "now.json"
_LAST_LOOK = 1.0  # seconds that an open page is given to fetch the run's end
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'; "
    "connect-src 'self'; frame-ancestors 'none'"
)


@contextmanager
def serving() -> Iterator[Path]:
    """Print the live view's address, and yield the folder that it shows."""
    with socket.socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((_LOOPBACK, _USUAL_PORT))
        except OSError:  # another run is being watched
            listener.bind((_LOOPBACK, 0))
        listener.listen()
        folder = Path(tempfile.mkdtemp(prefix="vndn-watch-")).resolve()
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno()), str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            start_new_session=True,  # Ctrl-C is for the run
        )
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
    print(f"Live view: {address}", file=sys.stderr, flush=True)
    try:
        yield folder
    finally:
        try:
            server.communicate(b"\n", timeout=10 * _LAST_LOOK)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()
        shutil.rmtree(folder, ignore_errors=True)


@lru_cache(maxsize=1)
def _page_of(run: Path | None) -> bytes:
    from testbed.collectors.store import open_run
    from testbed.report.live import live_page

    return live_page(None if run is None else open_run(run)).encode(errors="replace")


class _LiveServer(ThreadingHTTPServer):
    def __init__(self, listener: socket.socket, folder: Path) -> None:
        super().__init__(listener.getsockname(), _LiveHandler, bind_and_activate=False)
        self.socket.close()
        self.socket, self._folder = listener, folder
        self.last_look = -float("inf")
        self.drawing = threading.Lock()

    def newest(self) -> Path | None:
        """The last run that has begun to be fed."""
        runs = (feed.parent for feed in self._folder.glob(f"*/{_FEED}"))
        return max(runs, key=lambda run: int(run.name), default=None)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a tab was closed, or the run is over
            super().handle_error(request, client_address)


class _LiveHandler(BaseHTTPRequestHandler):
    server: _LiveServer

    def do_GET(self) -> None:
        run = self.server.newest()
        # Or a site whose name has been pointed at loopback could read the page.
        if self.headers.get("Host", "").partition(":")[0] not in _OWN_NAMES:
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path == "/":
            with self.server.drawing:
                page = _page_of(run)
            self._send("text/html", page)
        elif self.path == f"/{_FEED}":
            self.server.last_look = time.monotonic()
            news = b"{}" if run is None else (run / _FEED).read_bytes()
            self._send("application/json", news, run.name if run else "")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, kind: str, body: bytes, run: str = "") -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("Run", run)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        pass


def _serve(descriptor: str, folder: str) -> None:
    server = _LiveServer(socket.socket(fileno=int(descriptor)), Path(folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with suppress(OSError):
        os.read(0, 1)
    if time.monotonic() < server.last_look + 2 * _LAST_LOOK:
        time.sleep(_LAST_LOOK)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # a page may be half drawn


if __name__ == "__main__":
    _serve(*sys.argv[1:])
