"""The audit catches every faulty adapter of the zoo, and passes every twin."""

from fractions import Fraction

import pytest

from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.audit.examination import Examiner, examine
from ktexact.oracle.audit.results import Settings
from ktexact.oracle.audit.suite import suite_for
from ktexact.oracle.audit.sweep import sweep
from ktexact.oracle.operations import OPERATIONS
from tests.zoo import faulty
from tests.zoo.direct import Direct
from tests.zoo.faulty import ZOO

# Faults with the same right code and greeting share a twin.
TWINS = {(entry.twin, str(entry.attributes)): f"{name}_twin" for name, entry in ZOO.items()}.values()
SLOW = ("cancellation_at_one_angle", "window_of_angles")
DEEP = ("equator_with_a_spin", "epsilon_in_the_length", "snapped_to_the_south_pole", "tiny_turn_skipped")
DEEP += ("no_slope_in_gimbal_lock", "no_slope_at_the_pole", "mixed_term_in_the_south", "nan_on_the_axis")
DEEP += ("sine_clamped_in_a_gradient", "slope_of_a_negative_spin", "hessian_by_differences")
SMALL = [name for name in ZOO if ZOO[name].seen_by <= 24 and name not in SLOW]


class Caught(Exception):
    pass


def first_failure(connection, settings, monkeypatch):
    """Nothing later in an audit takes a failure back, so it may end there."""

    def watched(*arguments, plain=Examiner.examine, **options):
        if (finding := plain(*arguments, **options)).failed:
            raise Caught(finding)
        return finding

    monkeypatch.setattr(Examiner, "examine", watched)
    with pytest.raises(Caught) as caught:
        sweep(connection, settings)
    return caught.value.args[0]


def test_the_zoo_has_every_operation():
    assert {entry.operation for entry in ZOO.values()} == set(OPERATIONS)


@pytest.mark.sampled
@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.deep] * (n in DEEP)) for n in SMALL])
def test_a_small_audit_catches_a_fault_where_its_twin_passes(name, monkeypatch):
    finding = first_failure(
        Direct(getattr(faulty, name)), Settings(ZOO[name].seen_by, cases=300), monkeypatch
    )
    twin = Direct(getattr(faulty, f"{name}_twin"))
    assert examine(twin, finding.case, Settings().limit(finding.case), explain=False).outcome == "pass"


@pytest.mark.deep
@pytest.mark.parametrize("name", ZOO)
def test_a_default_audit_catches_a_fault_where_its_twin_passes(name, monkeypatch):
    with Connection(f"tests.zoo.faulty:{name}", time_limit=120) as connection:
        finding = first_failure(connection, Settings(), monkeypatch)
    twin = Direct(getattr(faulty, f"{name}_twin"))
    assert examine(twin, finding.case, Settings().limit(finding.case), explain=False).outcome == "pass"


@pytest.mark.deep
@pytest.mark.parametrize("name", TWINS)
def test_a_default_audit_passes_a_twin(name):
    with Connection(f"tests.zoo.faulty:{name}", time_limit=120) as connection:
        audit = sweep(connection, Settings())
    assert (audit.verdict, audit.failures) == ("pass", [])
    assert audit.coverage[0].cases > 100


@pytest.mark.parametrize(
    "name",
    ["southern_hemisphere", "fourth_quadrant", "rounded_cosine", "half_integer_past_two_pi", "gimbal_lock"],
)
def test_the_conformance_suite_catches_a_fault(name):
    connection = Direct(getattr(faulty, name))
    cases = (case for case in suite_for(connection.greeting) if case.size <= 5)
    assert any(examine(connection, case, Fraction(1, 10**10), explain=False).failed for case in cases)
