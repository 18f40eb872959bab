"""The mean ratio of neighbouring level spacings, which tells the universality classes apart."""

from fractions import Fraction
from itertools import pairwise

from flint import arb

from ktexact.exact.balls import around, lower, power_of_two, precision, radius, upper
from ktexact.exact.errors import InputError, NoBoundError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.top import Top
from ktexact.quantum.spectrum import Spectrum, spectrum_of
from ktexact.quantum.symmetry import LEAST_BITS, Selection
from ktexact.special.accuracy import GUARD_BITS, bits_of, refine
from ktexact.support.machine import Progress, no_progress

_PAIRED = Fraction(1, 10**18)  # the widest pair. It is part of the definition, so no tolerance changes it.
_SURE_BITS = 300


@in_default_mode
def spacing_ratio(
    top: Top, *, tolerance: Number = DEFAULT_TOLERANCE, progress: Progress | None = None
) -> arb:
    """Enclose the mean ratio of the smaller to the larger of two neighbouring spacings of the quasienergies.

    Spacings are taken round the circle, within each of the `symmetry_classes`, and the mean is over all of
    them. Where all levels of a class come in pairs, as Kramers' do, each pair counts once, at its middle.
    A pair counts if it holds to 1e-18. A symmetry counts if it holds to the working precision, and one that
    is broken by more, but by less than 1e-9, is refused. Large spins give about 0.39 for a regular top, and
    0.53, 0.60 or 0.67 for the orthogonal, unitary or symplectic class.

    >>> round(float(kt.spacing_ratio(kt.KickedTop(twist=10, turn="1.7", spin=40))), 2)
    0.51
    """
    bits = bits_of(tolerance)

    def attempt(spare: int) -> arb | None:
        working_bits = max(bits + spare, LEAST_BITS)
        spectrum = spectrum_of(top, Selection(), working_bits, progress or no_progress)
        with precision(working_bits + GUARD_BITS):
            mean = _mean_ratio(spectrum, power_of_two(-working_bits))
        if mean is None and working_bits > _SURE_BITS:
            raise NoBoundError(
                "two levels are just 1e-18 apart, which is where a pair begins to count as one"
            )
        return mean if mean is not None and radius(mean) <= power_of_two(-bits) else None

    return refine(attempt, 12)


def _mean_ratio(spectrum: Spectrum, error: Fraction) -> arb | None:
    """Enclose the mean, or give None if the error leaves open whether levels are paired.

    Proof: proofs/quantum.md#spacings.
    """
    if spectrum.split.nearly_finer:
        raise InputError(
            "the top very nearly has a further symmetry, so its spacings would mix two classes. "
            'A float is not exact: write an angle as "pi/2", not as math.pi / 2'
        )
    ratios = []
    for name, solved in spectrum.classes.items():
        if (spacings := distinct_spacings(solved.values, error)) is None:
            return None
        for one, other in pairwise(spacings + spacings[:1] if len(spacings) > 1 else []):
            if not one.max(other) > 0:
                raise NoBoundError(
                    f"three levels of the class {name} cannot be told apart, so their spacings have no ratio"
                )
            ratios.append(one.min(other) / one.max(other))
    if not ratios:
        raise InputError("no class of symmetry has two different levels, so there are no spacings to compare")
    return sum(ratios, arb(0)) / len(ratios)


def distinct_spacings(angles: list[Fraction], error: Fraction) -> list[arb] | None:
    """Enclose the spacings round the circle, or those between pairs if all levels are paired. None if unsure.

    Proof: proofs/quantum.md#spacings.
    """
    circle, slack = lower(2 * arb.pi()), upper(2 * arb.pi()) - lower(2 * arb.pi())
    error += slack * (2 + max(map(abs, angles)))
    ordered = sorted(angle % circle for angle in angles)
    gaps = [b - a for a, b in pairwise([*ordered, ordered[0] + circle])]
    for turned in (gaps, gaps[1:] + gaps[:1]) if len(gaps) % 2 == 0 else ():
        within, between = turned[::2], turned[1::2]
        if max(within) + 2 * error <= _PAIRED:
            sides = pairwise(within + within[:1])
            return [around(gap + (a + b) / 2, 2 * error) for gap, (a, b) in zip(between, sides, strict=True)]
        if max(within) - 2 * error <= _PAIRED:
            return None
    return [around(gap, 2 * error) for gap in gaps]
