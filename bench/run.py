"""Runs the benchmarks that are named on the command line, or all of them."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent

if __name__ == "__main__":
    known = sorted(path.stem.removesuffix("_peers") for path in FOLDER.glob("*_peers.py"))
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"There is no benchmark '{name}'. Choose from {', '.join(known)}.")
        print(f"\n== {name}", flush=True)
        # A process each, so that one peer's threads and memory do not disturb the next.
        subprocess.run([sys.executable, str(FOLDER / f"{name}_peers.py")], check=True)
