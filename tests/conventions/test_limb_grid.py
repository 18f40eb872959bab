from fractions import Fraction
from math import floor

import numpy as np
import pytest

from ktexact.conventions import standardise
from ktexact.conventions.arrays import array_coefficients
from ktexact.conventions.limb_grid import rounded_sum, scaled_limbs
from ktexact.conventions.rationals import RationalList
from ktexact.kernel.radix import from_integers, to_integers
from ktexact.states.density import from_entries, refined
from tests.coefficient_files import COMBINATIONS, read_text, same_state


@pytest.mark.parametrize("seed", range(5))
def test_limbs_are_those_of_the_nearest_integer(seed):
    generator = np.random.default_rng(seed)
    numerators = [0, 1, -1, 2**63 - 1, -(2**63), *generator.integers(-(2**63), 2**63, 40).tolist()]
    ratios = [(n, d, e) for n in numerators for d in (1, 3, 5**22) for e in (-200, -64, -1, 0, 70)]
    ratios += [(k * 5**20, 5**20, -1001) for k in range(-9, 10)]  # halves, on the grid 2^-1000
    values = RationalList()
    for ratio in ratios:
        values.append(ratio)
    exponents = np.array([-1000 if e < -1000 else 0 for _, _, e in ratios])
    multipliers = np.array([1 if e < -1000 else 7 + seed + (n % 11 == 0) for n, _, e in ratios], object)
    kinds = np.array([d.bit_length() * (seed > 0) for _, d, _ in ratios])
    expected = [
        floor(Fraction(n * multiplier, d) * Fraction(2) ** (e - int(exponent)) + Fraction(1, 2))
        for (n, d, e), multiplier, exponent in zip(ratios, multipliers, exponents, strict=True)
    ]
    limbs = scaled_limbs(values.finish(), exponents, multipliers, kinds, 3)
    assert np.array_equal(limbs, from_integers(expected, 3))


@pytest.mark.sampled
@pytest.mark.parametrize("convention", ["standard", "healpy", *COMBINATIONS[::3]])
def test_a_table_gives_the_same_bits_by_either_route(tmp_path, monkeypatch, convention):
    generator = np.random.default_rng(1)
    real_only = convention == "healpy" or convention.startswith("real")
    values = {
        (l, m): generator.normal(size=2)
        * 10.0 ** generator.integers(-9, 3)
        * [l != 2, m % 2 or not real_only]
        for l in (0, 1, 2, 3, 5, 6, 7)
        for m in range(0 if real_only else -l, l + 1)
    }
    header = "l m cosine sine\n" if convention.startswith("real") else "l m re im\n"
    tables = [
        read_text(
            tmp_path,
            header + "".join(f"{l} {m} {a:{form}} {b:{form}}\n" for (l, m), (a, b) in values.items()),
            convention,
        )
        for form in (".14e", ".25e", ".0f")
    ]
    tables += [
        array_coefficients(generator.normal(size=49).astype(kind), "standard") for kind in ("f8", "i8")
    ]
    for entries in tables:
        routes = []
        for fewest in (1, 10**9):
            monkeypatch.setattr(standardise, "_FEWEST_IN_LIMBS", fewest)
            routes.append([refined(from_entries(entries), bits) for bits in (180, 224, 225, 226, 227)])
        assert all(map(same_state, *routes))


@pytest.mark.parametrize("shift", [0, 1, 23, 24, 25, 48, 200, 1500])
@pytest.mark.parametrize("multipliers", [(1, -1), (3 << 190, 1 - (1 << 200)), (0, (1 << 1400) + 1)])
def test_a_rounded_sum_is_that_of_pythons_integers(shift, multipliers):
    generator = np.random.default_rng(shift)
    first, second = (generator.integers(-(2**47), 2**47, shape) for shape in ((3, 3000), (1, 700)))
    first[:, 0], first[:, 1], first[1:, 2:99] = -(2**47), 2**47, 0
    total = to_integers(first) * multipliers[0]
    total[:700] += to_integers(second) * multipliers[1]
    expected = from_integers(((2 * total + (1 << shift)) >> shift + 1).tolist())
    terms = list(zip(multipliers, (first, second), strict=True))
    assert np.array_equal(rounded_sum(terms, shift, len(expected), 3000), expected)
    if expected[-1].any() and len(expected) > 1:
        with pytest.raises(OverflowError):
            rounded_sum(terms, shift, len(expected) - 1, 3000)
