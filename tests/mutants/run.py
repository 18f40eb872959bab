"""Apply each fault in faults/ to a scratch copy, and see that its test fails: python -m tests.mutants.run

In a fault, `old` becomes `new` in a file of the package, and `test` must then fail.
Words on the command line select the faults whose names contain one of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
FAULTS = tomllib.loads("".join(map(Path.read_text, sorted(ROOT.glob("tests/mutants/faults/*.toml")))))


def copy_project(folder):
    for name in ("ktexact", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", folder)


def pytest_status(folder, tests):
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *tests]
    environment = os.environ | {
        "KTEXACT_TESTS": "mutants",
        "PYTHONPATH": str(folder),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True).returncode


def main(words):
    faults = {name: fault for name, fault in FAULTS.items() if not words or any(w in name for w in words)}
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        copy_project(folder := Path(scratch))
        if pytest_status(folder, sorted({fault["test"] for fault in faults.values()})):
            return "the tests must pass before a fault is applied"
        for name, fault in faults.items():
            path = folder / fault["file"]
            path.write_text(path.read_text().replace(fault["old"], fault["new"]))
            caught = pytest_status(folder, [fault["test"]]) == 1  # a test ran and failed
            shutil.copy2(ROOT / fault["file"], path)
            missed += not caught
            print("caught" if caught else "MISSED", name, flush=True)
    print(f"{len(faults) - missed} of {len(faults)} faults caught")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
