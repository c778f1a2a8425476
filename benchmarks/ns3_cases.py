#!/usr/bin/env python3
"""The reference program's options and columns, on this project's medium.

    benchmarks/ns3_cases.py --case=saturation --senders=10 --mode=unicast --distance=10 --header

It runs from any folder, in the checkout's virtual environment if there is one.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("VNDN_VENV") or ROOT / ".venv").absolute()

if __name__ == "__main__":
    python = VENV / "bin" / "python"
    if python.exists() and Path(sys.prefix).resolve() != VENV.resolve():
        os.execv(python, [str(python), __file__, *sys.argv[1:]])
    sys.path[0] = str(ROOT)
    from benchmarks.ns3.cases import main

    main()
