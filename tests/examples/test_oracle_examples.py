# ruff: noqa: F811
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ktexact.oracle import operations
from tests.commands import run
from tests.oracle.frozen import vectors  # noqa: F401

EXAMPLES = Path(__file__).parents[2] / "examples"
needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def run_c(name, folder, text=""):
    source = EXAMPLES / "c_programmer" / f"{name}.c"
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", source, "-o", folder / name, "-lm"], check=True)
    return subprocess.run([folder / name], input=text, capture_output=True, text=True)


def test_the_maintainer_passes_and_then_learns_of_the_broken_sign(capsys):
    runpy.run_path(str(EXAMPLES / "maintainer.py"), run_name="__main__")
    before, after = capsys.readouterr().out.split("Now with")
    assert before.startswith("pass") and "\nfail" in after and "- conjugated (input and result)\n" in after


@needs_compiler
def test_the_file_of_the_c_program_passes(tmp_path):
    (tmp_path / "result.csv").write_text(run_c("write_result", tmp_path).stdout)
    result = run(
        "check", "rotate", tmp_path / "result.csv", "--initial", "Y(3,2)", "--angles", 0.25, 1.5, -0.75
    )
    assert result.status == 0, result


@pytest.mark.deep
@needs_compiler
def test_the_vectors_catch_the_factorial_sum_in_c(tmp_path, vectors):
    result = run_c("use_vectors", tmp_path, (vectors / "vectors.txt").read_text())
    outcomes = {words[1]: words[0] for words in map(str.split, result.stdout.splitlines())}
    assert result.returncode == 1 and outcomes["wigner-d/half-integer"] == "pass"
    assert [name for name in outcomes if outcomes[name] == "FAIL"] == [
        "wigner-d/degree-50",
        "wigner-d/degree-1000",
    ]


def test_a_new_operation_is_one_module_and_one_line(tmp_path, monkeypatch, capsys):
    runpy.run_path(str(EXAMPLES / "new_operation.py"), run_name="__main__")
    assert re.match(r"pass.*\nfail.*- half the angle", capsys.readouterr().out, re.DOTALL)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(operations, "MODULES", {"character": "new_operation"})

    Path("chi.txt").write_text("7\n-1\n")
    assert run("check", "character", "chi.txt", "--degree", 3, "--angle", "0,pi").status == 0
    assert run("vectors", "--output", ".").status == 0
    assert "value 7 0 15.0 0.0 0.0 " in Path("vectors.txt").read_text()
    Path("constant.py").write_text(
        "import sys\ninput(); print('offers character\\nready', flush=True)\n"
        "for line in sys.stdin: print('real\\n1\\nend', flush=True)"
    )
    audit = run(
        "audit",
        shlex.join([sys.executable, "constant.py"]),
        "--lmax",
        4,
        "--cases",
        0,
        "--output",
        ".",
        "--json",
    )
    assert audit.json["first_failures"]["character"]["degree"] == 1
    assert "Characters" in Path("index.html").read_text()


@pytest.mark.deep
def test_the_examples_for_light_libraries_pass():
    """`make test-heavy` runs these too, with those for e3nn, s2fft and sphericart."""
    files = [EXAMPLES / "libraries" / f"test_{name}.py" for name in ("ducc0", "healpy")]
    result = subprocess.run([sys.executable, "-m", "pytest", "-q", *files], capture_output=True, text=True)
    assert result.returncode == 0 and "13 passed" in result.stdout, result.stdout
