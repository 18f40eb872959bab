"""The command as a process, on odd terminals."""

import os
import subprocess
import sys

import pytest

import ktexact as kt


def shell(arguments, folder, **environment):
    line = f'exec "$0" -m ktexact {arguments}'
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    return subprocess.run(["sh", "-c", line, sys.executable], cwd=folder, env=settings, capture_output=True)


@pytest.mark.sampled
@pytest.mark.parametrize("encoding", ["cp1252", "latin-1"])
def test_a_name_that_the_terminal_cannot_spell(tmp_path, encoding):
    kt.save(kt.Density.from_expression("x"), tmp_path / "β.csv")
    result = shell("show β.csv", tmp_path, PYTHONIOENCODING=encoding)
    assert result.returncode == 0 and rb"\u03b2.csv" in result.stdout


@pytest.mark.sampled
@pytest.mark.parametrize("redirection", [">&-", "2>&-", "<&- >&- 2>&-", "2>/dev/full"])
def test_a_closed_stream_costs_no_work(tmp_path, redirection):
    result = shell(f"evolve --initial x --steps 0 --json --output a.csv {redirection}", tmp_path)
    assert (result.returncode, b"Traceback" in result.stderr, b"wrote" in result.stdout) == (0, False, False)
    assert kt.load(tmp_path / "a.csv").symmetry == "odd"


@pytest.mark.sampled
@pytest.mark.parametrize(("arguments", "lines"), [("conventions >/dev/full", 1), ("show 1/0 2>&-", 0)])
def test_a_failure_keeps_its_status_and_its_one_line(tmp_path, arguments, lines):
    result = shell(arguments, tmp_path)
    assert (result.returncode, result.stderr.count(b"\n"), result.stdout) == (2, lines, b"")
