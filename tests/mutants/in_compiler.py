"""Mutants that act only while Numba compiles. Each goes into a copy of its file, for a process of its own."""

import ast
import shutil
import tempfile
import textwrap
from pathlib import Path

from tests.mutants.operators import PACKAGE, mutated, units
from tests.mutants.run import copy_project, pytest_status

_TESTS = {
    "kernel/lanes.py": "tests/kernel/test_lanes.py",
    "kernel/compiled.py::_OPTIONS": "tests/kernel/test_lanes.py",
    "kernel/cache.py": "tests/kernel/test_cache.py",
}


def test_of(mutant):
    """None for a mutant that can be planted in a running process."""
    return next((test for start, test in _TESTS.items() if mutant.unit.startswith(start)), None)


def outcomes(mutants):
    """Each mutant, and whether its test passes."""
    with tempfile.TemporaryDirectory() as scratch:
        copy_project(folder := Path(scratch))
        if pytest_status(folder, sorted(set(_TESTS.values()))):
            raise SystemExit("the tests must pass before a mutant is applied")
        for mutant in mutants:
            file, node = mutant.unit.partition("::")[0], units()[mutant.unit]
            lines = (PACKAGE / file).read_text().splitlines()
            first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            changed = textwrap.indent(ast.unparse(mutated(mutant)), " " * node.col_offset)
            lines[first - 1 : node.end_lineno] = [changed]
            (folder / "ktexact" / file).write_text("\n".join(lines))
            yield mutant, not pytest_status(folder, [test_of(mutant)])
            shutil.copy2(PACKAGE / file, folder / "ktexact" / file)
