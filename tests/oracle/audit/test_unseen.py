"""The audit catches the faults that no single usual call shows, says what they need, and passes the twins."""

import json
import shlex
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.adapters.protocol import LAYOUTS
from ktexact.oracle.audit import isolating, plan, scan
from ktexact.oracle.audit import sweep as sweep_module
from ktexact.oracle.audit.asking import make_calls, members_of
from ktexact.oracle.audit.baseline import regressions, replay
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.domain import Domain
from ktexact.oracle.audit.examination import Examiner, examine
from ktexact.oracle.audit.results import Audit, Settings
from ktexact.oracle.audit.search import Search
from ktexact.oracle.audit.sweep import sweep
from ktexact.oracle.operations import OPERATIONS
from ktexact.support.machine import no_progress
from tests.commands import run
from tests.oracle.few_edges import STAGES, keep_few
from tests.zoo import faulty, right, unseen
from tests.zoo.direct import Direct
from tests.zoo.unseen import ZOO

RELATIVE = Fraction(1, 10**9)


def searched(adapter, operation, *cases, lmax=6):
    connection = Direct(adapter)
    domain = Domain(connection.greeting, operation, (False, None), lmax)
    search = Search(Examiner(connection, None), domain, no_progress)
    for case in cases:
        search.ask(Case.parse(f"{operation}:{case}"))
    return search


@pytest.mark.deep
@pytest.mark.parametrize("name", ZOO)
def test_a_default_audit_catches_a_fault_and_prints_a_command_that_repeats_it(name):
    settings = Settings(max_relative_error=RELATIVE if ZOO[name].symptom == "relative" else None)
    with Connection(f"tests.zoo.unseen:{name}", time_limit=120) as connection:
        audit = sweep(connection, settings)
    failure = next(f for f in audit.failures if f.symptom == ZOO[name].symptom)
    words = shlex.split(audit.reproduction(failure))[1:]
    assert "--case" in words and run(*words).status == 1
    assert run(*(word.replace(name, f"{name}Twin") for word in words)).status == 0


@pytest.mark.deep
@pytest.mark.parametrize("name", ZOO)
def test_a_default_audit_passes_a_twin(name):
    with Connection(f"tests.zoo.unseen:{name}Twin", time_limit=120) as connection:
        audit = sweep(connection, Settings())
    assert (audit.verdict, audit.failures) == ("pass", [])


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("code", "stage"),
    [
        (unseen.RoundedKey, "neighbours"),
        (unseen.WorkspaceOfAGrid, "neighbours"),
        (unseen.KeyWithoutThePrecision, None),
        (unseen.TableForALargerDegree, None),
    ],
)
def test_a_failure_that_needs_an_earlier_call_names_it_and_no_mistake(code, stage, monkeypatch):
    keep_few(monkeypatch, {*STAGES} - {stage}, 0)
    monkeypatch.setattr(sweep_module, "scan", lambda *_: None)
    audit = sweep(Direct(code), Settings(4, cases=20))
    (failure,) = audit.failures
    assert len(failure.after) == 1 and not failure.explanations
    assert f"--after {failure.after[0]} --case {failure.case}" in audit.reproduction(failure)
    for adapter, calls, fails in (
        (code, (), False),
        (code, failure.after, True),
        (code.twin, failure.after, False),
    ):
        make_calls(connection := Direct(adapter), calls)
        assert examine(connection, failure.case, None).failed == fails
    stored = Audit.from_json(json.loads(json.dumps(audit.to_json())))
    assert stored.failures[0].after == failure.after
    assert replay(Direct(code), stored).verdict == "fail"


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("adapter", "words", "text"),
    [
        ("RemainderDropped", "--case legendre:degree=0,x=0.0,batch=17", "member 17 of 17"),
        (
            "TableForALargerDegree",
            "--after legendre:degree=2,x=0 --case legendre:degree=1,x=1",
            "relative error",
        ),
    ],
)
def test_the_command_of_a_failure_fails(adapter, words, text):
    result = run("audit", f"tests.zoo.unseen:{adapter}", *words.split())
    assert result.status == 1 and text in result.out


def test_the_fewest_earlier_calls_are_found_among_many():
    assert isolating._fewest(tuple(range(5000)), lambda calls: {17, 4321} <= {*calls}) == (17, 4321)


def test_an_answer_that_varies_gets_the_command_of_the_whole_audit():
    calls = []
    adapter = SimpleNamespace(
        legendre=lambda l, x: calls.append(l) or right.legendre(l, x) * (len(calls) != 2)
    )
    search = searched(adapter, "legendre", "degree=1,x=0.5", "degree=2,x=0.5")
    failure = isolating.isolated(search, search.findings[Case("legendre", (2, 0.5))])
    audit = Audit("a:b", search.domain.greeting, Settings(6))
    assert audit.reproduction(failure) == "ktexact audit a:b --lmax 6 --cases 2000 --seed 0"


def test_a_changed_input_fails_unless_it_is_declared_or_the_baseline_is_older():
    case = Case.parse("rotate:input=random,lmax=2,alpha=0.5,beta=-1,gamma=2")
    declared = SimpleNamespace(rotate=unseen.InputOverwritten().rotate, in_place={"rotate": True})
    adapters = (unseen.InputOverwritten, unseen.InputOverwritten.twin, declared)
    findings = [examine(Direct(adapter), case, None) for adapter in adapters]
    assert [finding.symptom for finding in findings] == ["in-place", None, None]
    data = Audit("a:b", Direct(declared).greeting, Settings(), findings[1:2]).to_json()
    for checks in (True, False):
        baseline = Audit.from_json(data if checks else {k: v for k, v in data.items() if k != "checks_input"})
        assert bool(regressions(replay(Direct(adapters[0]), baseline), baseline)) == checks


@pytest.mark.parametrize(
    ("code", "case", "remark"),
    [
        (unseen.FirstAngleReused, "harmonics:degree=1,theta=1,phi=2,batch=2", "fail: 2"),
        (unseen.RowOfTheSameRing, "harmonics:degree=1,theta=1,phi=2,batch=100", "passes alone"),
        (unseen.RemainderDropped, "legendre:degree=1,x=0.5,batch=27", "fail: 25 to 27"),
        (unseen.StrideIgnored, "harmonics_xyz:degree=1,x=1,y=2,z=3,batch=5,layout=reversed", "fail: 2 to 5"),
        (
            unseen.FieldsInMemoryOrder,
            "rotate:input=random,lmax=1,alpha=1,beta=2,gamma=3,batch=2,layout=transposed",
            "fail: 1, 2",
        ),
    ],
)
def test_a_batch_names_the_members_that_fail(code, case, remark):
    finding = examine(Direct(code), Case.parse(case), None)
    assert finding.symptom == "batch" and remark in str(finding)
    assert examine(Direct(code.twin), Case.parse(case), None).outcome == "pass"


def test_a_member_that_fails_alone_too_is_not_blamed_on_its_batch():
    adapter = SimpleNamespace(
        legendre=lambda l, x: [right.legendre(l, y) * (y == 0.5) for y in x], arrays=True
    )
    assert examine(Direct(adapter), Case.parse("legendre:degree=1,x=0.5,batch=4"), None).symptom == "wrong"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_arrays_hold_the_members_in_every_layout(layout):
    got = []
    connection = Direct(SimpleNamespace(harmonics=lambda l, *angles: got.extend(angles), arrays=True))
    case = Case.parse(f"harmonics:degree=1,theta=1,phi=2,batch=9,layout={layout}")
    make_calls(connection, [case])
    assert np.transpose(got).tolist() == [
        list(one.values[1:]) for one in members_of(connection.greeting, case)
    ]
    strides = {"contiguous": (8, 8), "reversed": (-8, -8), "broadcast": (8, 0)}.get(layout, (16, 24))
    assert (got[0].strides + got[1].strides, len({*got[0]}) > 3) == (strides, True)


@pytest.mark.parametrize("name", [name for name, row in OPERATIONS.items() if row.batched])
def test_every_operation_that_can_have_batches_gets_unlike_members(name):
    greeting = Direct(SimpleNamespace(**{name: lambda *_: 0}, arrays=True)).greeting
    case = next(filter(None, plan.batches(Domain(greeting, name, (False, None), None))))
    assert Case.parse(str(case)) == case and len({*members_of(greeting, case)}) > 2


def test_only_what_varies_can_come_as_an_array():
    with pytest.raises(InputError, match="only theta, phi can come as arrays"):
        Direct(SimpleNamespace(harmonics=right.harmonics, arrays={"harmonics": ["degree"]}))


@pytest.mark.parametrize(("is_wrong", "density"), [(True, 1), (False, 0.02)])
def test_the_scan_finds_a_narrow_window_and_a_round_number(is_wrong, density):
    def legendre(l, x):
        values = np.array([x * 3**0.5, -np.sqrt(1.5 * (1 - x) * (1 + x))]).T / np.sqrt(4 * np.pi)
        return values + 1e-9 * is_wrong * ((x == 0.9) | ((x > 0.707) & (x < 0.7071)))[:, None]

    search = searched(SimpleNamespace(legendre=legendre, arrays=True), "legendre", "degree=1,x=0.3")
    scan.scan(search, density, 1e9)
    failed = {round(f.case.fields["x"], 3) for f in search.findings.values() if f.failed}
    assert failed == ({0.707, 0.9} if is_wrong else set()) and "a scan for jumps" in search.covered[0]


def test_the_scan_finds_a_fault_at_an_edge_that_there_was_no_time_to_judge():
    search = searched(faulty.snapped_to_the_south_pole, "harmonics", "degree=1,theta=1.0,phi=1.0")
    search.unasked_edges = [Case("harmonics", (3, np.pi - offset, 0.0)) for offset in (0, 1e-10, 1e-6)] * 40
    scan.scan(search, 0.0025, 1e9)
    assert [f.case.values for f in search.findings.values() if f.failed] == [(3, np.pi - 1e-10, 0.0)]


def test_a_rough_request_is_the_request_to_a_few_ulps():
    case = Case("rotation_from_matrix", (2, 0.3, 1.1, -2.5))
    assert case.row.rough_request(case.named) == pytest.approx(case.row.request(case.named), abs=1e-15)


def test_a_tiny_value_with_no_right_digit_is_shown_and_fails_only_a_limit():
    case, code = Case.parse("legendre:degree=12,x=0.999999"), unseen.NoiseForTinyValues
    shown = Examiner(Direct(code), None).examine(case, relative=True)
    assert (shown.outcome, shown.relative_entry.got) == ("pass", "3.5e-16")
    assert shown.relative_error == pytest.approx(3.5e-16 / abs(right.legendre(*case.values)[-1]), 0.01)
    symptoms = [
        examine(Direct(x), case, None, max_relative_error=RELATIVE).symptom for x in (code, code.twin)
    ]
    assert symptoms == ["relative", None]


def test_a_value_at_a_zero_of_its_function_is_not_held_to_its_size():
    adapter = SimpleNamespace(legendre=lambda l, x: right.legendre(l, x) * [0, 1, 1])
    finding = examine(Direct(adapter), Case("legendre", (2, 3**-0.5)), None, max_relative_error=RELATIVE)
    assert (finding.outcome, finding.ill_conditioned) == ("pass", True)


def test_the_top_of_a_coupling_has_extreme_orders_of_both_parities():
    domain = Domain(Direct(unseen.SignOfAnUnderflow).greeting, "wigner_3j", (False, None), None)
    extreme = [case.values for case, *_ in plan.at_the_top(domain) if abs(case.fields["m1"]) > 1090]
    assert {(j % 2, (m1 + m2) % 2) for j, _, m1, m2 in extreme} == {(0, 0), (0, 1), (1, 0), (1, 1)}


@pytest.mark.parametrize("name", ["orbit", "tangent_map", "evolve"])
def test_the_largest_cases_are_no_longer_runs_than_a_right_code_can_follow(name):
    domain = Domain(
        Direct(SimpleNamespace(**{name: getattr(right, name)})).greeting, name, (False, None), None
    )
    for cases in filter(None, plan.at_the_top(domain)):
        assert abs(cases[0].fields["twist"]) < 0.3


def test_what_an_adapter_always_declines_is_seldom_drawn():
    search = searched(unseen.WorkspaceOfAGrid.twin, "synthesis")
    outcomes = [search.ask(search.domain.draw(2), again=True).outcome for _ in range(150)]
    assert outcomes[:30].count("unsupported") > 15 > outcomes[-50:].count("unsupported")


def test_grids_vary_apart_from_lmax_and_a_failure_names_its_own():
    domain = Domain(Direct(unseen.OneNside).greeting, "synthesis", (False, None), None)
    cases = {case.grid.name: case for case in filter(None, plan.grids(domain))}
    assert {f"healpix,{nside}" for nside in range(1, 41)} <= cases.keys()
    finding = examine(Direct(unseen.OrdersPastTheRingDropped), cases["GL,4,3"], None)
    assert "on the grid GL,4,3, whose rings have fewer points" in str(finding)


def test_an_adapter_that_takes_the_sizes_from_the_lmax_declines_other_grids():
    adapter = SimpleNamespace(
        synthesis=lambda c, grid, spin_weight: right.synthesis(c, "GL,3,5", spin_weight)
    )
    cases = (Case("synthesis", ("random", 2, grid, 0)) for grid in ("GL", "GL_2_2", "GL_9_9"))
    assert [examine(Direct(adapter), case, None).outcome for case in cases] == ["pass", *["unsupported"] * 2]


def test_the_cases_that_refute_a_mistake_may_be_few_and_late():
    def wigner_3j(j1, j2, m1, m2):
        return right.wigner_3j(j1, j2, m1, m2) * (-1 if j1 == 9 and m1 else 1)

    cases = [f"j={j},gap=0,m1={m1},m2=0" for j, m1 in (*((j, 0) for j in range(2, 16)), (3, 1), (9, 1))]
    search = searched(SimpleNamespace(wigner_3j=wigner_3j), "wigner_3j", *cases, lmax=40)
    failure = isolating.isolated(search, search.findings[Case("wigner_3j", (9, 0, 1, 0))])
    assert not any("phase" in text for text in failure.explanations)


@pytest.mark.parametrize("is_global", [True, False])
def test_a_mistake_of_convention_is_named_only_if_it_fits_the_cases_that_passed(is_global):
    def harmonics(l, theta, phi):
        return right.harmonics(l, theta, -phi if is_global or phi > 2 else phi)

    cases = (f"degree=2,theta=1.0,phi={phi}" for phi in (0.0, 0.7, 2.5))
    search = searched(SimpleNamespace(harmonics=harmonics), "harmonics", *cases)
    failure = isolating.isolated(search, search.findings[Case("harmonics", (2, 1.0, 2.5))])
    assert any("conjugate" in text for text in failure.explanations) == is_global
