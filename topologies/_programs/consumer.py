"""consumer.py PREFIX: fetches PREFIX/content and checks each segment's signature.

It trusts the key that it first fetches. The file is saved in $VNDN_OUTPUT, else in this folder.
"""

import hashlib
import os
import sys
from itertools import count
from pathlib import Path
from typing import Any

from Cryptodome.PublicKey import ECC
from ndn.appv2 import NDNApp, pass_all
from ndn.encoding import Component
from ndn.security import verify_ecdsa
from ndn.types import InterestNack, InterestTimeout, ValidResult

LIFETIME_MS = 500
TRIES = 20


async def fetch(app: NDNApp, name: str, validator: Any) -> tuple[bytes, Any]:
    for _ in range(TRIES):
        try:
            _, content, context = await app.express(name, validator, lifetime=LIFETIME_MS)
        except (InterestTimeout, InterestNack):
            continue
        return bytes(content or b""), context["meta_info"]
    sys.exit(f"no answer for {name}")


async def download(app: NDNApp, prefix: str) -> None:
    key = ECC.import_key((await fetch(app, f"{prefix}/KEY", pass_all))[0])

    async def is_signed(name: Any, signature: Any, context: Any) -> ValidResult:
        return ValidResult.PASS if verify_ecdsa(key, signature) else ValidResult.FAIL

    content = bytearray()
    for number in count():
        segment, meta = await fetch(app, f"{prefix}/content/seg={number}", is_signed)
        content += segment
        if number == Component.to_number(meta.final_block_id):
            break
    Path(os.environ.get("VNDN_OUTPUT", "."), "received.bin").write_bytes(content)
    print(f"received {len(content)} bytes, SHA-256 {hashlib.sha256(content).hexdigest()}")
    app.shutdown()


if __name__ == "__main__":
    application = NDNApp()
    application.run_forever(download(application, sys.argv[1]))
