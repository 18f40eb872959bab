"""The SymPy goals follow the source on disk, and a planted fault that changes nothing is an error."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
SCRIPT = """
from claims import proved
from reading import from_code
from sympy import Symbol

n, x = Symbol("n", integer=True), Symbol("x")


def goal(code):
    yield code.inside("old.py::powers", n=n, x=x, term=x**n).after_step("term") - x ** (n + 1)


def report(*faults):
    try:
        proved("holds", from_code(goal, *faults))
    except SystemExit as stop:
        print(stop)


report(("powers", "term * x", "term + x"))
report(("powers", "term * x", "x * term"))
report(("powers", "term / x", "term"))
report()


def goal(code):
    yield code.load("old.py::cube")(x) - x**3


report(("cube", "x * x", "x + x"))
"""
SOURCE = """
from ktexact.old import ONE


def powers(x, n):
    term = ONE
    for _ in range(n):
        term = term * x * ONE
    return term
"""


def test_a_goal_holds_only_for_right_source_and_a_fault_that_it_notices(tmp_path):
    """`powers` has moved to another module, and `cube` is wrong."""
    folder = shutil.copytree(ROOT / "proofs/symbolic", tmp_path / "proofs/symbolic")
    (tmp_path / "ktexact").mkdir()
    (tmp_path / "ktexact/old.py").write_text("ONE = 1.0\n\n\ndef cube(x):\n    return x * x\n")
    (tmp_path / "ktexact/new.py").write_text(SOURCE)
    environment = os.environ | {"SYMPY_GROUND_TYPES": "python"}
    command = [sys.executable, "-c", SCRIPT]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.stdout.splitlines() == [
        "proved: holds",
        "FAILED: goal does not notice the fault ('powers', 'term * x', 'x * term')",
        "FAILED: powers has the text 'term / x' 0 times, and not once",
        "FAILED: no fault is planted for goal",
        "FAILED, not proved: holds",
    ], result.stderr
