# ruff: noqa: F811
"""Every row of the table of operations, through every route that is derived from it."""

import copy
import inspect
import json
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from ktexact import InputError, oracle, testing
from ktexact.conventions.table import STANDARD
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.coverage import coverage_of
from ktexact.oracle.audit.domain import Domain, series_of
from ktexact.oracle.audit.examination import examine
from ktexact.oracle.audit.results import Audit, Settings
from ktexact.oracle.audit.suite import suite_of
from ktexact.oracle.hard_cases import hard_cases
from ktexact.oracle.operations import OPERATIONS
from ktexact.report.accuracy.pages import write_audit
from tests.commands import refusal, run
from tests.modes import every_mode, in_mode
from tests.oracle.codes import CASES, Everything
from tests.oracle.frozen import vectors  # noqa: F401

LIMIT = Fraction(1, 10**12)
LIKE_ANOTHER = ("_hessian", "_second_derivative", "spin_harmonics_gradient")  # rows that add no code
every_row = pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.deep] * name.endswith(LIKE_ANOTHER)) for name in OPERATIONS],
)


@pytest.fixture(scope="module")
def connection():
    with Connection("tests.oracle.codes:Everything", time_limit=120) as connection:
        yield connection


def answered(name):
    """A small case, the right answer in floats, and the keywords with which to judge it."""
    case = Case(name, CASES[name][0])
    arguments, given = case.request(STANDARD)
    answer = getattr(Everything(), name)(*(arguments if given is None else (given, *arguments[1:])))
    return case, np.asarray(answer), {"convention": "standard"} if case.row.gives_coefficients else {}


@pytest.mark.sampled
@every_row
def test_a_row_goes_through_every_route(name, connection, vectors, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    row, (case, answer, _) = OPERATIONS[name], answered(name)

    if row.takes_coefficients:
        np.save("in.npy", case.input_array(STANDARD, case.arguments(STANDARD)[0]))
        np.save("sent.npy", case.request(STANDARD)[1])
    command, *words = CASES[name][1].split()
    for status, result in enumerate([answer, answer + 1e-9]):
        np.save("result.npy", result)
        assert run("check", command, "result.npy", *words).status == status

    findings = [examine(connection, c, LIMIT, explain=False) for c in (case, suite_of(name)[0])]
    for top in series_of(name)[:2]:
        findings.append(examine(connection, top.at(top.smallest), Fraction(1, 100), explain=False))
    assert {finding.outcome for finding in findings} == {"pass"}

    covered = coverage_of(Domain(connection.greeting, name, (False, None), 3), findings)
    write_audit(Audit("codes", connection.greeting, Settings(3, LIMIT), findings, [], [covered]), tmp_path)
    assert row.title in (tmp_path / "index.html").read_text() and (tmp_path / f"{name}.png").exists()

    frozen = [
        c
        for c in json.loads((vectors / "vectors.json").read_text())["cases"]
        if c["operation"] == row.command
    ]
    assert (
        len(frozen) == len(hard_cases(name).vectors.cases) > 0 or row.sent
    )  # an analysis reads the vectors of synthesis backward

    kind = type(case.problem(STANDARD))
    assert getattr(oracle, kind.__name__) is kind
    assert f"oracle.{kind.__name__}(" in inspect.getsource(testing)


@pytest.mark.sampled
@every_row
def test_a_used_problem_and_its_verdict_pickle_and_copy(name):
    case, answer, options = answered(name)
    problem = case.problem(STANDARD)
    verdict = problem.judge(-answer, **options)
    for clone in (copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))):
        assert clone(verdict).to_json() == verdict.to_json()
        assert clone(problem).judge(answer, **options).passed


@pytest.mark.sampled
@every_mode
@every_row
def test_a_verdict_does_not_depend_on_the_floating_point_mode(name, mode):
    case, answer, options = answered(name)
    expected = case.problem(STANDARD).judge(answer, **options)
    problem = case.problem(STANDARD)
    with in_mode(mode):
        assert str(problem.judge(answer, **options)) == str(expected)


def test_an_unknown_operation_is_an_error():
    with pytest.raises(InputError, match="no operation 'spin'"):
        Case("spin", ("x", 3.0, 1.0, 1)).problem(STANDARD)
    assert run("check", "spin", "a.npy").status == 2
    assert "--theta" in refusal("check", "harmonics", "a.npy", "--degree", 1, "--order", 0)


@pytest.mark.deep
def test_the_help_imports_no_operation():
    script = (
        "import sys, typer; from ktexact.cli.running import app, run as main; main(['--help']);"
        "assert typer.main.get_command(app).commands;"  # which imports the module of each
        "sys.exit(str({'numpy', 'flint', 'numba'} & set(sys.modules) or '') or None)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
