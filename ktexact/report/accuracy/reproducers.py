"""A few lines that show a finding without ktexact, and what they print."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ktexact.conventions.table import Convention, convention_named
from ktexact.oracle.adapters.shipped.common import grid_of
from ktexact.oracle.adapters.shipped.record import record_of
from ktexact.oracle.audit.findings import Finding
from ktexact.oracle.audit.results import Audit

_SECONDS = 300
_MOST_COEFFICIENTS = 100  # that are written out


def reproducer(audit: Audit, failure: Finding) -> str:
    """Fill in the library's program for this failure, or return "" if there is none.

    A template's braces name the case's fields, or the names below. In Python its last line is the value.
    """
    case, record = failure.case, record_of(audit.adapter)
    template = record.reproducers.get(case.operation, "").strip()
    if not template or not failure.worst or case.batch or failure.after != ():
        return ""
    index = failure.worst.index
    named = convention_named(case.convention or audit.greeting.conventions_of(case.operation)[0])
    order = index[-1]
    names: dict[str, Any] = {
        "i": index,  # of the worst entry
        "at": ", ".join(map(str, index)),
        "twice": tuple(round(2 * k) for k in index),
        "order": abs(order),
        "negative": int(order < 0),
        "sign": -1 if order < 0 and order % 2 else 1,
        "type": "float32" if case.single else "float64",
        "main": not case.convention,
        "named": named,
        "phase": -1 if named.condon_shortley else 1,
        "spelled": record.spelling.get(case.convention or next(iter(record.spelling), "")),
        "words": list(case.arguments(named)[1:]),
    }
    if "grid" in case.fields:
        kind, sizes, _ = grid_of(names["words"][0])
        names |= {"nside": sizes[0] if kind == "healpix" else None, "spelled": record.spelling.get(kind)}
    if "{array}" in template and not names.setdefault("array", _array(failure, named, template)):
        return ""
    program = template.format(**case.fields | names).replace(" + -", " - ").replace(", 1 * ", ", ")
    if program.startswith("//"):
        return program
    start, _, value = program.rpartition("\n")
    return f"{start}\nprint({value.removeprefix('1 * ')})"


def _array(failure: Finding, convention: Convention, template: str) -> str:
    """Write the lines that build the input, to follow `NAME = ` in the template. If it is long, none."""
    name, array = template.partition(" = {array}")[0].split()[-1], failure.case.request(convention)[1]
    assert array is not None
    if np.count_nonzero(array) > _MOST_COEFFICIENTS:
        return ""
    lines = [f"np.zeros({array.shape}, {'complex' if np.iscomplexobj(array) else 'float'})"]
    for place in np.argwhere(array).tolist():
        value = array[*place].item()
        lines.append(f"{name}{place} = {value if value.imag else value.real}")
    return "\n".join(lines)


def output_of(program: str) -> str | None:
    """Run a program, and return the last line that it prints, or None if it does not run here."""
    with tempfile.TemporaryDirectory() as folder:
        commands = [[sys.executable, "-I", "-c", program]]
        if program.startswith("//"):
            Path(folder, "example.cpp").write_text(program)
            options = program.splitlines()[0].split()[2:]
            commands = [[*shlex.split(os.environ.get("CXX") or "c++"), *options], ["./a.out"]]
        try:
            for command in commands:
                run = subprocess.run(
                    command, cwd=folder, capture_output=True, text=True, check=True, timeout=_SECONDS
                )
        except (OSError, subprocess.SubprocessError):
            return None
    return run.stdout.strip().rpartition("\n")[2]
