import os
import re
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pytest

from ktexact.exact.errors import InputError
from ktexact.oracle.audit.suite import suite_of
from ktexact.testing.conformance import read_known_failures

HEAVY = ("numpy", "flint", "numba", "hypothesis", "typer", "ktexact.testing")


def run_pytest(folder, *arguments):
    (folder / "pytest.ini").write_text("[pytest]\n")
    environment = {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "ktexact.pytest_plugin", "--strict-markers", *arguments]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


def test_pytest_finds_the_plugin():
    assert [entry.value for entry in entry_points(group="pytest11", name="ktexact")] == [
        "ktexact.pytest_plugin"
    ]


def test_other_runs_are_left_alone(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        f"import sys\ndef test(): assert not {{*sys.modules}} & {{*{HEAVY}}}"
    )
    result = run_pytest(tmp_path, "-q")
    assert (result.returncode, "ktexact" in result.stdout) == (0, False)
    assert result.stdout.splitlines()[-1].startswith("1 passed in")


def test_the_suite_passes_fails_skips_and_knows_its_failures(tmp_path):
    (tmp_path / "known.txt").write_text(
        "# a comment\n\n"
        "wigner_d:degree=17,angle=1.0  # planted\n"
        "wigner_d:degree=2,*\n"
        "ktexact::wigner_d:degree=1,angle=1.0  # mended since\n"
    )
    options = ["--ktexact-adapter", "tests.adapters:Breaking"]
    result = run_pytest(tmp_path, *options, "-k", "17 and 1.0")
    assert "1 failed" in result.stdout
    assert "ktexact audit tests.adapters:Breaking --case wigner_d:degree=17,angle=1.0" in result.stdout
    result = run_pytest(tmp_path, *options, "--ktexact-known-failures", "known.txt")
    assert re.search(r"1 failed, 64 passed, 24 skipped, 1 xfailed, 16 xpassed", result.stdout)
    assert "[XPASS(strict)] mended since" in result.stdout


@pytest.mark.parametrize("line", ["harmonics:degree=17,*", "harmonics:degree=17,theta=1.0,phi=0.75"])
def test_a_file_excuses_only_what_it_lists(line, tmp_path):
    (tmp_path / "known.txt").write_text(line)
    known = read_known_failures(tmp_path / "known.txt", suite_of("harmonics"))
    assert {case.size for case in known} == {17}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_as_windows_saves_it(encoding, tmp_path):
    (tmp_path / "known.txt").write_bytes("wigner_d:degree=17,angle=1.0 # café\r\n".encode(encoding))
    ((case, known),) = read_known_failures(tmp_path / "known.txt").items()
    assert (case.values, known.reason, known.strict) == ((17, 1.0), "café", True)


def test_a_line_that_is_no_case_says_what_to_do(tmp_path):
    (tmp_path / "known.txt").write_text("rotate:*\nsuite 2\n")
    with pytest.raises(InputError, match=r"line 2: 'suite 2' matches no case. Delete the line"):
        read_known_failures(tmp_path / "known.txt")


@pytest.mark.deep
def test_a_suite_that_judges_nothing_fails(tmp_path):
    (tmp_path / "test_mine.py").write_text("def test(): pass")
    result = run_pytest(tmp_path, "--ktexact-adapter", "tests.adapters:Declining")
    assert result.returncode == 1 and "nothing was judged" in result.stdout


def test_an_option_without_an_adapter_is_refused(tmp_path):
    result = run_pytest(tmp_path, "--ktexact-max-error=1e-9")
    assert result.returncode == pytest.ExitCode.USAGE_ERROR and "needs --ktexact-adapter" in result.stderr


@pytest.mark.deep
def test_an_adapter_that_cannot_start_is_a_usage_error(tmp_path):
    result = run_pytest(tmp_path, "--ktexact-adapter", "absent:adapter")
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    assert result.stderr.strip().endswith("No module named 'absent'")


def test_a_known_failure_that_names_no_case_is_refused(tmp_path):
    (tmp_path / "known.txt").write_text("rotate:*\nwigner_d:degree=18,angle=1.0\n")
    with pytest.raises(InputError, match=r"line 2: .* matches no case"):
        read_known_failures(tmp_path / "known.txt")
