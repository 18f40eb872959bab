import math
from importlib import metadata
from types import SimpleNamespace

import numpy as np
import pytest

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.audit import judging, plan
from ktexact.oracle.audit import sweep as sweep_module
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.domain import Domain
from ktexact.oracle.audit.judging import References
from ktexact.oracle.audit.results import Audit, Settings
from ktexact.oracle.audit.sweep import sweep
from ktexact.oracle.hard_cases import hard_cases
from ktexact.oracle.operations import OPERATIONS
from ktexact.report.accuracy.pages import conclusion
from tests import adapters
from tests.oracle.few_edges import few_edges  # noqa: F401
from tests.zoo import faulty, right
from tests.zoo.direct import Direct

FARTHEST = {name: hard_cases(name).farthest for name in OPERATIONS if hard_cases(name).farthest < 4000}


def audit_of(adapter, references=None, **settings):
    adapter = SimpleNamespace(**adapter) if isinstance(adapter, dict) else adapter
    return sweep(Direct(adapter), Settings(**{"lmax": 4, "cases": 40} | settings), references=references)


def test_an_audit_repeats_exactly_and_its_seed_and_budget_count(monkeypatch):
    monkeypatch.setattr(sweep_module, "scan", lambda *_: None)  # which adds a case for each jump
    first, again, other, bare = (
        [finding.case for finding in audit_of({"legendre": right.legendre}, **settings).findings]
        for settings in ({}, {}, {"seed": 1}, {"cases": 0})
    )
    assert first == again != other
    assert first[: len(bare)] == other[: len(bare)] == bare
    assert len(bare) + 30 <= len(first) <= len(bare) + 40


@pytest.mark.deep
def test_each_symptom_is_shrunk_to_its_smallest_and_plainest_case():
    def legendre(l, x):
        return right.legendre(l, x) + 1e-6 * (l >= 37 and x < -0.45) + (np.nan if l > 52 and x > 0.9 else 0)

    audit = audit_of({"legendre": legendre}, lmax=70, cases=200)
    found = [(f.symptom, f.case.values) for f in audit.failures]
    assert found == [("inexact", (37, -1.0)), ("non-finite", (53, 1.0))]
    data = audit.to_json()
    assert (data["verdict"], data["first_failures"]["legendre"]["exhaustive"]) == ("fail", True)
    assert Audit.from_json(data).to_json() == data


@pytest.mark.deep
def test_the_first_failure_is_the_true_one_though_later_degrees_pass():
    audit = audit_of(adapters.Breaking(), lmax=15, cases=0)
    assert audit.first_failures["wigner_d"].case == Case("wigner_d", (5, 3.0))


def test_the_coverage_says_what_was_left_out():
    def wigner_d(l, angle):
        if angle != math.pi / 2:
            raise NotImplementedError("quarter turns only")
        return right.wigner_d(l, angle)

    (covered,) = audit_of({"wigner_d": wigner_d}, lmax=32, cases=0).coverage
    assert (covered.tried_below, covered.tried_to) == (25, 32)
    text = " ".join([*covered.covered, *covered.left_out])
    for words in ("angle: only 1.57", "degree above 32", "widest gap", "half-integers", "quarter turns only"):
        assert words in text


def test_a_right_code_in_single_precision_passes():
    adapter = {"legendre": lambda *request: faulty.narrowed(right.legendre(*request)), "precision": "single"}
    audit = audit_of(adapter)
    assert audit.verdict == "pass" and 1e-8 < float(audit.coverage[0].largest_error) < 1e-6
    del adapter["precision"]
    assert audit_of(adapter).verdict == "fail"


@pytest.mark.parametrize("name", [name for name, row in OPERATIONS.items() if not row.counts_steps])
def test_every_operation_and_precision_goes_as_far_as_it_is_told(name):
    adapter = SimpleNamespace(**{name: lambda *_, precision: 0}, precision=("double", "single"))
    greeting, lmax = Direct(adapter).greeting, FARTHEST.get(name, 1200)
    for variant in greeting.variants(name):
        rungs = plan.ladders(Domain(greeting, name, variant, lmax))
        assert max(case.degree for ladder in rungs for case in ladder) == lmax


@pytest.mark.parametrize("name", FARTHEST)
def test_an_lmax_out_of_reach_is_refused_before_any_case(name):
    connection = Direct(SimpleNamespace(harmonics=right.harmonics, **{name: faulty.RIGHT[name]}))
    with pytest.raises(InputError, match=f"{name} can go to degree {FARTHEST[name]}"):
        sweep(connection, Settings(FARTHEST[name] + 1))
    assert not connection.requests


def test_the_last_line_says_where_an_adapter_ends_before_lmax():
    def declining(l, x):
        if l > 3:
            raise NotImplementedError
        return right.legendre(l, x)

    for adapter in ({"legendre": right.legendre, "max_degree": 3}, {"legendre": declining}):
        assert conclusion(audit_of(adapter, cases=0)).endswith("answers end in legendre at 3.")
    assert "--lmax" not in conclusion(audit_of({"legendre": right.legendre}, cases=0))


def test_an_audit_that_judges_nothing_or_never_asks_an_operation_is_no_pass():
    assert audit_of(adapters.Declining(), cases=0).verdict == "undecided"
    audit = audit_of({"legendre": right.legendre, "floquet": lambda *_: 0, "max_degree": 0}, cases=0)
    assert audit.verdict == "undecided" and "No case of floquet" in conclusion(audit)


def test_adapters_share_their_references(monkeypatch):
    built, problem, references = [], Case.problem, References()
    monkeypatch.setattr(judging, "_SHARED_FROM", 0)
    monkeypatch.setattr(Case, "problem", lambda case, named: built.append(case) or problem(case, named))
    for _ in range(2):
        audit_of({"legendre": right.legendre}, references, cases=0)
    assert built.count(Case("legendre", (4, 0.0))) == 1


@pytest.mark.deep
def test_a_sweep_goes_on_after_a_crash_and_stays_below_a_hang():
    with Connection("tests.adapters:Unruly", time_limit=2) as connection:
        audit = sweep(connection, Settings(cases=20))
    assert [(f.symptom, f.case.size) for f in audit.failures] == [("crash", 2), ("hang", 3)]
    assert [f.outcome for f in audit.findings if f.case.size > 2] == ["hang"]
    assert "hang" in " ".join(audit.coverage[0].left_out)


@pytest.mark.deep
@pytest.mark.parametrize(
    ("name", "version", "expected"),
    [
        ("wigner", "2025.1", {("wigner_d", "wrong", 17)}),
        ("scipy", "1.17.1", {("harmonics", "non-finite", 646), ("legendre", "wrong", 0)}),
    ],
)
def test_the_sweep_finds_known_defects_in_the_versions_that_have_them(name, version, expected):
    if metadata.version(name) != version:
        pytest.skip(f"the defect is known in {name} {version}")
    with Connection(name, time_limit=600) as connection:
        failures = sweep(connection, Settings(cases=200)).failures
    assert expected <= {(f.case.operation, f.symptom, f.case.size) for f in failures}
