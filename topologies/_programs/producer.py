"""producer.py PREFIX [FILE]: serves PREFIX/content in signed segments, and PREFIX/KEY."""

import hashlib
import random
import sys
from pathlib import Path
from typing import Any

from Cryptodome.PublicKey import ECC
from ndn.appv2 import NDNApp
from ndn.encoding import Component, Name
from ndn.security import Sha256WithEcdsaSigner

SEGMENT_SIZE = 4000


def main(prefix: str, file: str = "") -> None:
    """Serve a file, or a megabyte of random bytes, as signed segments."""
    content = Path(file).read_bytes() if file else random.Random(1).randbytes(1_000_000)
    print(f"serving {len(content)} bytes, SHA-256 {hashlib.sha256(content).hexdigest()}")
    key = ECC.generate(curve="P-256")
    signer = Sha256WithEcdsaSigner(f"{prefix}/KEY", key.export_key(format="DER"))
    last = max(0, len(content) - 1) // SEGMENT_SIZE
    app = NDNApp()

    def answer(name: Any, parameters: Any, reply: Any, context: Any) -> None:
        if Name.to_str(name) == f"{prefix}/KEY":
            reply(app.make_data(name, key.public_key().export_key(format="DER"), signer))
        elif Component.get_type(name[-1]) == Component.TYPE_SEGMENT:
            number = Component.to_number(name[-1])
            if number > last:  # a pipeline asks past the end until it has the last segment
                return
            segment = content[number * SEGMENT_SIZE : (number + 1) * SEGMENT_SIZE]
            reply(app.make_data(name, segment, signer, final_block_id=Component.from_segment(last)))

    app.route(prefix)(answer)
    app.run_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
