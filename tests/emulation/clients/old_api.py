"""python-ndn's older API, with its default keychain: `serve FILE` or `fetch FILE`."""

import sys
from pathlib import Path

from ndn.app import NDNApp
from ndn.app_support.segment_fetcher import segment_fetcher
from ndn.encoding import Component, Name
from ndn.security import EccChecker
from ndn.types import InterestTimeout

SEGMENT_SIZE = 8000
app = NDNApp()


def serve(file):
    content = file.read_bytes()
    last = Component.from_segment((len(content) - 1) // SEGMENT_SIZE)

    @app.route("/file")
    def answer(name, parameters, application_parameters):
        if Name.to_str(name) == "/file/KEY":
            app.put_data(name, bytes(app.keychain.default_identity().default_key().key_bits))
            return
        number = Component.to_number(name[2]) if len(name) > 2 else 0
        segment = content[number * SEGMENT_SIZE : (number + 1) * SEGMENT_SIZE]
        if not segment:  # a pipeline asks past the end until it has the last segment
            return
        name = f"/file/content/seg={number}"
        app.put_data(name, segment, freshness_period=10_000, final_block_id=last)

    app.run_forever()


async def fetch(file):
    key = None
    while key is None:
        try:
            _, _, key = await app.express_interest("/file/KEY", lifetime=500)
        except InterestTimeout:
            continue
    checker = EccChecker.from_key("/", bytes(key))
    segments = segment_fetcher(app, "/file/content", 500, 20, checker)
    file.write_bytes(b"".join([bytes(segment) async for segment in segments]))
    app.shutdown()


if sys.argv[1] == "serve":
    serve(Path(sys.argv[2]))
else:
    app.run_forever(fetch(Path(sys.argv[2])))
