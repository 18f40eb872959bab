"""Compile an adapter of this folder and run it, or say what is missing."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from ktexact.oracle.adapters.shipped.record import record_of


def main(name: str) -> int:
    """Build and run the adapter NAME.cpp, and return its exit status."""
    record, source = record_of(name), Path(__file__).with_name(f"{name}.cpp")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # Windows keeps what still runs
        program = os.path.join(folder, "adapter")
        compiler = shlex.split(os.environ.get("CXX") or "c++")
        command = [*compiler, "-std=c++17", "-O2", "-o", program, str(source), *record.linked_with]
        try:
            subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)
        except (OSError, subprocess.CalledProcessError):
            print(
                f"error it cannot be compiled. On Debian, run: apt install {record.debian_packages}",
                flush=True,
            )
            return 0
        running = subprocess.Popen([program])
    if (status := running.wait()) < 0:
        os.kill(os.getpid(), -status)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
