"""The shipped adapters call their libraries rightly. The degrees are low, so no library's defect matters."""

import math
from fractions import Fraction

import numpy as np
import pytest

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters import SHIPPED
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.adapters.shipped.paper import quarter_turn, twist_by_squaring
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.domain import series_of
from ktexact.oracle.audit.examination import examine
from tests.adapters import wigner_d

QUICK = ("ducc0", "scipy", "wigner", "paper")
INSTALLED = (*QUICK, "healpy", "pyshtools", "qutip")  # these three take seconds to import
# Defects of the libraries that show at any degree.
DEFECTS = {("pyshtools", "rotate", "complex,unnorm,csphase=-1")}


@pytest.mark.sampled
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.deep] * (name not in QUICK)) for name in SHIPPED]
)
def test_a_shipped_adapter_has_ktexacts_conventions(name):
    try:
        connection = Connection(name, time_limit=600)
    except InputError as error:
        if name in INSTALLED or " install " not in str(error):
            raise
        pytest.skip(str(error))
    with connection:
        for operation in connection.greeting.offers.keys() - {"evolve"}:
            for single, convention in connection.greeting.variants(operation):
                cases = [series.at(series.smallest + 3) for series in series_of(operation)[:2]]
                cases = [case.varied(single, convention) for case in cases if case.degree < 20]
                outcomes = {examine(connection, c, Fraction(1, 10**5), explain=False).outcome for c in cases}
                expected = "fail" if (name, operation, convention) in DEFECTS else "pass"
                assert expected in outcomes and outcomes <= {expected, "pass", "unsupported"}, cases


def test_a_program_that_cannot_be_built_says_what_to_install(monkeypatch):
    monkeypatch.setenv("CXX", "false")
    with pytest.raises(InputError, match=r"apt install g\+\+ libgsl-dev"):
        Connection("gsl", time_limit=60)


@pytest.mark.deep
@pytest.mark.parametrize("name", ["ducc0", "paper"])
def test_a_shipped_evolution_is_the_kicked_top(name):
    with Connection(name, time_limit=600) as connection:
        case = Case("evolve", ("random", 1.5, math.pi / 2, 2))
        assert examine(connection, case, Fraction(1, 10**6), explain=False).outcome == "pass"


def test_appendix_c_holds_where_its_integers_overflow_a_double():
    matrix = quarter_turn(520)
    assert matrix[0, 0] == pytest.approx(2.0**-520, rel=1e-14, abs=0)
    assert matrix[520, 520] == pytest.approx(math.comb(520, 260) / 2**520, rel=1e-14, abs=0)
    np.testing.assert_allclose(quarter_turn(51), wigner_d(51, math.pi / 2), rtol=0, atol=1e-13)


def test_appendix_b_loses_half_the_digits_of_a_double():
    exact = 3 * (math.sin(3) - 3 * math.cos(3)) / 27  # U_11 for m = 1, a = 3, integrated by parts
    assert 1e-11 < abs(twist_by_squaring(1, 3.0, 40)[0, 0] - exact) < 1e-7
