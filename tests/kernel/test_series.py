from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktexact.kernel.radix import RADIX, to_integers
from ktexact.kernel.series import miller, series, series_error, shared_span


def worst_miss(span, coefficients):
    """The largest error of the series at K = i sin x, on a grid of x."""
    misses = []
    for x in mpmath.linspace(0, mpmath.pi / 2, 25):
        terms = [
            c * (1j * mpmath.sin(k * x) if k % 2 else mpmath.cos(k * x)) for k, c in enumerate(coefficients)
        ]
        misses.append(abs(sum(terms) - terms[0] / 2 - mpmath.expj(span * mpmath.sin(x))))
    return max(misses)


@pytest.mark.parametrize(
    ("span", "last", "kept"), [(1, 3, 4), (1, 8, 9), (10, 20, 21), (10, 60, 15), (40, 90, 50)]
)
def test_the_bound_covers_a_short_recurrence(span, last, kept):
    terms = miller(span, last)
    with mpmath.workprec(200):
        norm = terms[0] + 2 * sum(terms[2::2])
        miss = worst_miss(span, [mpmath.mpf(2 * a) / norm for a in terms[:kept]])
    assert miss <= float(series_error(span, terms, kept)) <= 200 * miss


@pytest.mark.parametrize(("span", "limbs"), [(1, 1), (7, 2), (96, 1), (96, 5), (3, 18)])
def test_coefficients_are_bessel_values(span, limbs):
    terms = series(span, limbs)
    with mpmath.workprec(48 * limbs + 64):
        unit = mpmath.mpf(RADIX) ** -limbs
        values = (
            terms.coefficients[0] if limbs == 1 else to_integers(terms.coefficients.astype(np.int64)) * unit
        )
        for k, value in enumerate([*values, 0, 0]):
            assert abs(value - 2 * mpmath.besselj(k, span)) <= 2.5 * unit
        assert (
            abs(2 * mpmath.besselj(len(values) - 4, span)) > unit / 8
        )  # and it is no longer than it must be
        assert terms.tails[-1] == pytest.approx(float(sum(map(abs, values))))


@pytest.mark.parametrize("allowed", [0.0, 1e-9, 1e-3, 50.0])
def test_a_shortened_series_says_what_it_left_out(allowed):
    padded, tail = series(40, 1).shortened(allowed)
    kept, sizes = padded.shape[1] - 2, [abs(2 * mpmath.besselj(k, 40)) for k in range(120)]
    assert kept % 2 == 0 < kept and not padded[0, [0, -1]].any()
    assert tail == pytest.approx(sum(sizes[kept:]), abs=1e-14) and tail <= allowed
    assert kept == 2 or sum(sizes[kept - 2 :]) > allowed


@given(st.integers(0, 10**6))
def test_a_shared_span_is_a_little_longer_than_the_time(time):
    assert max(time, 1) <= shared_span(time) <= Fraction(5, 4) * (time + 1)
