"""The parts of the lemma `fine-terms` one by one, and the entropy wherever its three tiers of terms meet."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

from ktexact.core import entropy_fine
from ktexact.core.entropy_sum import _terms, midpoint_entropy
from ktexact.core.midpoints import Midpoints, blank_sheet
from ktexact.core.parts import Part
from ktexact.exact import balls
from ktexact.exact.errors import NoBoundError
from tests.core.made import encloses
from tests.core.small import exactly, midpoints_of


def is_multiple(values, bits):
    return not (np.ldexp(values, bits) % 1).any()


def test_the_logarithms_are_split_as_the_lemma_says():
    first, second, third = entropy_fine._logarithms()
    assert is_multiple(first, 24) and is_multiple(second, 48)
    assert abs(second).max() <= 2.0**-25 and abs(third).max() <= 2.0**-49
    with balls.precision(200):
        for node, *pieces in zip(range(768, 1537), first, second, third, strict=True):
            assert abs(sum(map(arb, pieces)) - arb(node / 1024).log()) < 2.0**-95


def test_logarithms_from_too_low_a_precision_are_refused(monkeypatch):
    precision = balls.precision
    monkeypatch.setattr(balls, "precision", lambda _: precision(97))
    with pytest.raises(NoBoundError, match="precision"):
        entropy_fine._logarithms.__wrapped__()


@mpmath.workprec(200)
def test_the_rows_of_a_term_are_as_the_lemma_says():
    """The rest is largest on either side of the place halfway between the lowest nodes."""
    f = 768.5 / 1024 + np.random.default_rng(0).uniform(-1, 1, 40) / 2**22
    heads, rows = entropy_fine._short(f), entropy_fine.fine_terms(f, 0 * f, 0)
    assert is_multiple(heads, 24) and abs(f - heads).max() <= 2.0**-25
    assert abs(rows[3]).max() <= 0.97 * 2.0**-34
    for x, column in zip(f, rows.T, strict=True):
        assert abs(mpmath.fsum(column) - x * mpmath.log(x)) <= 12 * 2.0**-87


@mpmath.workprec(200)
@pytest.mark.parametrize("others", [{(30, 0): 5, (105, 0): 40}, {(30, 0): 1, (31, 0): 5}, {(22, 0): 3}])
def test_the_entropy_is_enclosed_wherever_the_tiers_meet(others):
    """Many equal terms of both parities outweigh a larger one, or a smaller one, or are all that there is."""
    sizes = {(l, m): 3 for l in range(2, 22) for m in (1, -1, 2, -2)} | others
    midpoints, total = midpoints_of(sizes), sum(x * x for x in sizes.values())
    true = exactly(
        -mpmath.fsum(x * x * mpmath.log(mpmath.mpf(x * x) / total) for x in sizes.values()) / total
    )
    for bits in (40, 46, 47, 48, 50, 52, 70, 83, 90):
        ball, deviation = midpoint_entropy(midpoints, Fraction(1, 2**bits))
        assert encloses(ball, true, Fraction(2, 2**bits), 1e-50)
    squares = np.square(list(sizes.values()))
    variance = np.cov(np.floor(np.log2(squares / 0.75)), aweights=squares, bias=True)
    assert deviation == pytest.approx(0.7 * math.sqrt(variance) + 0.35)


def test_fewer_terms_are_taken_at_a_time_than_the_lemma_allows():
    zeros = Midpoints(1100, 0, {Part(False, 1, 0): blank_sheet(1, 1100, 0)})
    assert max(len(squares) for *_, squares in _terms(zeros, 0, 1100)) < 2**18
