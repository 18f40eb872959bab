import json
import re
import shlex
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import pytest

from ktexact.cli import audit as commands
from ktexact.oracle.adapters import connection
from ktexact.oracle.adapters.serve import load
from tests.commands import refusal, run
from tests.oracle.few_edges import few_edges  # noqa: F401
from tests.zoo.direct import Direct


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting an adapter's process is most of a small audit's time."""
    monkeypatch.setattr(connection, "Connection", lambda name, **_: nullcontext(Direct(load(name))))


def test_a_report_is_written_and_its_reproduction_fails(tmp_path):
    result = run(
        "audit", "tests.adapters:Breaking", "--lmax", 5, "--cases", 0, "--output", tmp_path / "new" / "report"
    )
    folder = tmp_path / "new" / "report"
    assert result.status == 1 and result.out.splitlines()[-1].startswith("FAILED: ")
    assert "not covered: degree above 5" in result.out and "relative error about" in result.out
    assert {path.name for path in folder.iterdir()} == {
        "audit.json",
        "report.md",
        "index.html",
        "wigner_d.png",
    }
    first = json.loads((folder / "audit.json").read_text())["first_failures"]["wigner_d"]
    html = (folder / "index.html").read_text()
    assert first["degree"] == 5
    assert re.findall(r'(?:src|href)="(.{10})', html) == ["data:image"]
    for text in (html, (folder / "report.md").read_text(), result.out):
        assert first["reproduction"] in text
    again = run(*shlex.split(first["reproduction"])[1:], "--json")
    assert (again.status, again.json["error"]) == (1, first["error"])


def test_a_baseline_passes_the_same_code_and_fails_a_worse_one(tmp_path, in_this_process):
    old = tmp_path / "audit.json"
    old.write_text(
        run("audit", "tests.adapters:Right", "--lmax", 1, "--cases", 9, "--max-error", "1e-9", "--json").out
    )
    assert run("audit", "tests.adapters:Right", "--baseline", old, "--strict").status == 0
    worse = run("audit", "tests.adapters:Noisy", "--lmax", 1, "--baseline", old, "--json")
    assert (worse.status, worse.json["max_error"]) == (1, "1e-9")
    assert len(worse.json["regressions"]) == len(worse.json["cases"])
    assert "replace the baseline" in refusal("audit", "scipy", "--baseline", old, "--output", tmp_path)


SMALL = ("--lmax", 1, "--cases", 0)


def test_a_failure_is_the_exit_status_unless_only_the_report_is_wanted(tmp_path, in_this_process):
    result = run("audit", "tests.adapters:Zeros", *SMALL, "--json")
    (old := tmp_path / "old.json").write_text(result.out)
    assert result.status == 1
    for words, status in [
        ((*SMALL, "--no-strict"), 0),
        (("--case", "wigner_d:degree=1,angle=1", "--no-strict"), 0),
        (("--baseline", old), 0),
        (("--baseline", old, "--strict"), 1),
    ]:
        assert run("audit", "tests.adapters:Zeros", *words).status == status
    for words in (SMALL, ("--baseline", old)):
        assert "took no case (not today)" in refusal("audit", "tests.adapters:Declining", *words)


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["index.html", "report.md", "audit.json", "wigner_d.png"])
def test_a_strangers_file_is_refused_before_the_work_starts(name, tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "SHIPPED", ["right"])
    (tmp_path / "right").mkdir()
    (mine := tmp_path / "right" / name).write_text("my notes on ktexact")
    for words in (
        ("audit", "tests.adapters:Unruly", "--output", mine.parent),  # it would hang
        ("report", "accuracy", "--output", tmp_path),
    ):
        assert f"{name} exists already" in refusal(*words)
    assert list(mine.parent.iterdir()) == [mine] and mine.read_text() == "my notes on ktexact"


@pytest.mark.deep
def test_a_report_replaces_its_own_files_and_with_overwrite_any(tmp_path, in_this_process):
    (tmp_path / "index.html").write_text("mine")
    words = ("audit", "tests.adapters:Right", *SMALL, "--output", tmp_path)
    assert run(*words, "--overwrite").status == 0
    (tmp_path / "report.md").unlink()
    assert run(*words).status == 0
    (tmp_path / "index.html").write_text("mine")
    assert "index.html exists already" in refusal(*words)


def test_an_adapters_words_stay_text(tmp_path):
    result = run("audit", "tests.adapters:Marked", "--output", tmp_path, "--cases", 0)
    assert result.status == 1
    assert "[red] \\x1b[2J" in result.out
    assert "\x1b" not in result.out + result.err
    assert "<script" not in (tmp_path / "index.html").read_text()
    assert "<script>" not in (tmp_path / "report.md").read_text()
    assert "<script>" in json.loads((tmp_path / "audit.json").read_text())["name"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_example_in_c_is_right_until_its_sum_cancels(tmp_path):
    program = tmp_path / "my adapter"
    subprocess.run(["cc", "-o", program, Path(__file__).parents[2] / "examples/adapter.c", "-lm"], check=True)
    for case, status in [
        ("wigner_d:degree=5,angle=1", 0),
        ("rotate:input=complex,lmax=5,alpha=0.25,beta=1,gamma=-2.5", 0),
        ("wigner_d:degree=40,angle=1.5", 1),
    ]:
        assert run("audit", program, "--case", case).status == status


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs a Fortran compiler")
def test_the_example_in_fortran_is_right_until_its_seed_underflows(tmp_path):
    source = Path(__file__).parents[2] / "examples/adapter.f90"
    subprocess.run(["gfortran", "-o", tmp_path / "adapter", source], check=True)
    for degree, status in [(500, 0), (2500, 1)]:
        assert (
            run("audit", tmp_path / "adapter", "--case", f"legendre:degree={degree},x=0.93").status == status
        )


@pytest.mark.deep
def test_the_front_page_links_to_each_adapter_and_finding_and_can_be_redrawn(tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "SHIPPED", ["tests.adapters:Breaking", "absent:adapter"])
    result = run("report", "accuracy", "--output", tmp_path, "--lmax", 5, "--cases", 0)
    assert result.status == 0 and "No module named 'absent'" in result.err
    html = (tmp_path / "index.html").read_text()
    links = {link.partition("#")[::2] for link in re.findall(r'href="([^"]*)"', html)}
    assert len(links) == 3 and "inexact at 5 (unchecked)" in html and "Not audited: absent:adapter" in html
    for page, heading in links:
        assert f'id="{heading}' in (tmp_path / page).read_text()
    (tmp_path / "index.html").unlink()
    assert run("report", "accuracy", "--output", tmp_path, "--only", "none").status == 0
    assert (tmp_path / "index.html").read_text() == html
    again = ("report", "accuracy", "--output", tmp_path, "--only")
    assert "Leave out --max-error" in refusal(*again, "none", "--max-error", "1e-3")
    assert "No module named 'absent'" in refusal(*again, "absent:adapter")
    assert "no shipped adapter 'sympy'" in refusal(
        "report", "accuracy", "--output", tmp_path, "--only", "sympy"
    )


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--lmax", 0], "lmax must be"),
        (["--cases", -1], "number of cases"),
        (["--max-error", -1], "max_error must be"),
        (["--time-limit", "nan"], "time limit"),
        (["--baseline", "absent.json"], "cannot read the baseline"),
        (["--output", __file__], "cannot make the folder"),
        (["--case", "wigner_d:degree=1,angle=1", "--output", "x"], "Leave out --output"),
        (["--case", "wigner_d:degree=1,angle=1", "--lmax", 5, "--seed", 0], "Leave out --lmax and --seed"),
        (["--case", "harmonics:degree=1,theta=1,phi=1"], "has no harmonics"),
    ],
)
def test_bad_input_is_refused(arguments, reason):
    assert reason in refusal("audit", "tests.adapters:Right", *arguments)
