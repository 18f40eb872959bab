"""`--version`, every JSON output and the citation give the versions that made a result."""

import json
import re
import subprocess
import sys
from pathlib import Path

import flint
import numba
import numpy as np
import pytest
import typer

import ktexact
from ktexact.cli import audit
from ktexact.cli.running import app
from ktexact.conventions.table import STANDARD
from ktexact.oracle.audit.results import Audit
from ktexact.oracle.operations import OPERATIONS
from ktexact.report.paper import build
from tests.commands import run
from tests.oracle.codes import CASES
from tests.oracle.frozen import vectors  # noqa: F401
from tests.oracle.test_operations import answered
from tests.report.paper.committed import COMMITTED
from tests.report.paper.test_long_runs import wrapped

ROOT = Path(__file__).parent.parent
VERSIONS = {
    "ktexact": ktexact.__version__,
    "flint": flint.__FLINT_VERSION__,
    "python_flint": flint.__version__,
    "numba": numba.__version__,
}
ADAPTER = "tests.adapters:Breaking"
EVOLVE = "--initial x --steps 0 --json"
# Arguments for each way in which a command writes JSON. Those of `check` come from the operations' table.
WAYS = {
    "evolve": [EVOLVE, f"{EVOLVE} --dry-run", "--initial coherent(1,2) --spin 1 --steps 1 --json"],
    "correlation": [EVOLVE],
    "quasienergies": ["--spin 1 --json"],
    "spacings": ["--spin 3 --turn 1 --json"],
    "eigenstates": ["--spin 1 --json"],
    "otoc": ["--spin 1 --steps 1 --json"],
    "resonances": ["--lmax 1 --count 1 --json"],
    "growth": ["--initial x --steps 2 --pairs 1000 --json"],
    "show": ["x --json"],
    "audit": [f"{ADAPTER} --lmax 1 --cases 0 --json", f"{ADAPTER} --case wigner_d:degree=1,angle=1.0 --json"],
    "orbit": ["--start 1 2 3 --steps 1 --json", "--periodic --json"],
    "lyapunov": ["--orbits 2 --json"],
    **{
        f"matrix {name}": [f"{words} --json", f"{words} --json --output m.json"]
        for name, words in [
            ("wigner-d", "--degree 1"),
            ("twist", "--order 1 --twist 1 --lmax 2"),
            ("floquet", "--spin 1"),
            ("transfer", "--lmax 1"),
        ]
    },
}


def commands(command, path=()):
    """Each command's name and its options, by flag."""
    if hasattr(command, "list_commands"):
        for name in command.list_commands(None):
            yield from commands(command.get_command(None, name), (*path, name))
    else:
        yield " ".join(path), {flag: option for option in command.params for flag in option.opts}


COMMANDS = dict(commands(typer.main.get_command(app)))


def printed(*words):
    result = run(*words)
    assert result.status == 0, result.err
    return result.json


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # for the adapter


@pytest.mark.parametrize("command", [name for name, flags in COMMANDS.items() if "--json" in flags])
def test_what_a_command_prints_as_json_has_the_versions(command, tmp_path):
    ways = WAYS.get(command)
    if command.startswith("check "):
        name = next(name for name, (_, words) in CASES.items() if words.split()[0] == command.split()[1])
        case, answer, _ = answered(name)
        np.save("result.npy", answer)
        if OPERATIONS[name].takes_coefficients:
            np.save("in.npy", case.input_array(STANDARD, case.arguments(STANDARD)[0]))
            np.save("sent.npy", case.request(STANDARD)[1])
        ways = [f"result.npy {CASES[name][1].partition(' ')[2]} --json"]
    assert ways, f"{command} takes --json: give it a row in WAYS"
    for words in ways:
        assert printed(*command.split(), *words.split())["versions"] == VERSIONS, words
    for path in tmp_path.glob("*.json"):
        assert json.loads(path.read_text())["versions"] == VERSIONS


@pytest.mark.sampled
@pytest.mark.parametrize(
    "command",
    [name for name, flags in COMMANDS.items() if "--output" in flags and flags["--output"].metavar == "DIR"],
)
def test_the_json_files_in_a_command_s_folder_have_the_versions(command, request, tmp_path, monkeypatch):
    folder, words = tmp_path / "out", []
    if command == "report paper":  # the kept data stands in for the computing and the drawing
        kept = build.read_data(COMMITTED)
        for name, section in kept.items():
            data = {key: value for key, value in section.items() if not key.startswith("version")}
            monkeypatch.setitem(build._SECTIONS, name, lambda *_, data=data: data)
        for drawing in ("draw_folding", "draw_figures"):
            monkeypatch.setattr(build, drawing, lambda *_: None)
        record = wrapped("x", printed("evolve", "--initial", "x", "--steps", 1, "--json"))
        (tmp_path / "long.json").write_text(json.dumps(record))
        words = ["--long-runs", tmp_path]
    elif command in ("audit", "report accuracy"):
        monkeypatch.setattr(audit, "SHIPPED", [ADAPTER])
        words = [*[ADAPTER] * (command == "audit"), "--lmax", 1, "--cases", 0]
    if command == "vectors":
        folder = request.getfixturevalue("vectors")
    else:
        assert run(*command.split(), *words, "--output", folder).status == 0

    # The vectors and their schema are closed, and the file beside them speaks for both.
    paths = [path for path in folder.rglob("*.json") if not path.name.startswith("vectors.")]
    assert paths
    for path in paths:
        document = json.loads(path.read_text())
        (record,) = document if isinstance(document, list) else [document]
        assert record["versions"] == VERSIONS, path.name


def test_a_stored_audit_keeps_the_versions_that_made_it():
    stored = json.loads((ROOT / "tests/oracle/released/audit.json").read_text())
    assert Audit.from_json(stored).versions is None
    assert Audit.from_json(stored | {"versions": {"flint": "1"}}).versions == {"flint": "1"}


@pytest.mark.parametrize("has_numba", [True, False])
def test_the_flag_gives_the_versions_and_does_not_import_numba(has_numba):
    script = f"""
import sys
from importlib import metadata
from ktexact.cli.main import main
if not {has_numba}:
    metadata.Distribution.discover = lambda **_: iter(())
assert main(["--version"]) == 0 and not {{"numba", "numpy"}} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines() == [
        f"ktexact {ktexact.__version__}",
        f"FLINT {flint.__FLINT_VERSION__} (python-flint {flint.__version__})",
        f"Numba {numba.__version__ if has_numba else 'is not installed'}",
    ]


def test_the_citation_is_of_this_version():
    assert re.findall(r"^version: (.*)$", (ROOT / "CITATION.cff").read_text(), re.M) == [ktexact.__version__]
