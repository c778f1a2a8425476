"""The task `docs`. It imports the rest when it runs, so that other tasks start quickly."""

from functools import partial
from pathlib import Path

from invoke.context import Context
from invoke.tasks import task


def _serve(folder: Path) -> None:
    from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        print(f"Open http://127.0.0.1:{server.server_port}/ and end with Ctrl-C.", flush=True)
        server.serve_forever()


@task(
    auto_shortflags=False,
    help={
        "serve": "then serve the site on this machine, which its search needs",
        "no_site": "only bring docs/reference up to date",
    },
)
def docs(context: Context, serve: bool = False, no_site: bool = False) -> None:
    """Write docs/reference from the source, and build the manual as a site in build/docs."""
    from manual import ROOT, reference, site
    from testbed.config.errors import InputError

    if serve and no_site:
        raise InputError("--serve needs the site, so leave out --no-site")
    for name in reference.write():
        print(f"Updated docs/reference/{name}")
    if no_site:
        return
    folder = site.build(ROOT / "build" / "docs")
    print(f"The manual: {folder / 'index.html'}")
    if serve:
        _serve(folder)
    else:
        print("To search it, run ./inv docs --serve")
