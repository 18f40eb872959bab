"""Quasienergies, class by class. One residual proves them, whatever found the eigenvectors."""

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from ktexact.exact.balls import around, lower, midpoint, power_of_two, precision, round_up, upper
from ktexact.exact.limits import DEFAULT_TOLERANCE, check_spin
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.top import Top
from ktexact.quantum.eigenvectors import Eigenvectors, eigenvectors
from ktexact.quantum.factors import twice_spin
from ktexact.quantum.fixed import limbs_for
from ktexact.quantum.symmetry import Selection, Split, selection_of, split
from ktexact.special.accuracy import GUARD_BITS, bits_of, objects, refine
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.special.pieces import in_turn
from ktexact.support.machine import Progress, check_room, no_progress, part_of

_SPARE_BITS = 6  # the first precision that is tried lies so far past the tolerance
_BYTES_A_LIMB = 250  # for each entry, of all the matrices that are held at once


class Level(NamedTuple):
    """One quasienergy."""

    value: arb
    name: Selection  # of its class
    column: int  # of its vector, among those of the class
    parity: str  # under the half turn about y: "even", "odd", or "none" if its class has none


class Spectrum(NamedTuple):
    """The approximate eigenvectors and eigenangles of some classes."""

    split: Split
    classes: dict[Selection, Eigenvectors]
    error: Fraction  # bounds the distance of each angle from a quasienergy of its own

    def levels(self, bits: int) -> list[Level]:
        """List the quasienergies in order, with radii of at most 2^-bits. The error must be 16 times less.

        Rounding to a grid hides how the last bits of the angles were found. Proof: proofs/quantum.md#cut.
        """
        unit = power_of_two(-bits - 3)
        assert self.error <= unit / 2
        parities = {name: x for x in ("even", "odd") for name in self.split.classes_in(selection_of(x)) or ()}
        found = [
            Level(listed(angle, unit / 2, bits + GUARD_BITS, unit), name, column, parities.get(name, "none"))
            for name, solved in self.classes.items()
            for column, angle in enumerate(solved.values)
        ]
        return sorted(found, key=lambda level: midpoint(level.value))


@in_default_mode
def quasienergies(
    top: Top,
    *,
    parity: int | str | None = None,
    tolerance: Number = DEFAULT_TOLERANCE,
    progress: Progress | None = None,
) -> BallArray:
    """Enclose the 2j + 1 values of e for which exp(-i e) is an eigenvalue of `floquet(top)`.

    They come with multiplicity, and the midpoints ascend in (-pi, pi]. Each ball holds its value modulo 2 pi,
    balls may overlap, and one that meets the cut is listed at +pi. `parity`, 1 or "even" and -1 or "odd",
    keeps only the states on which exp(-i pi J_y) is that sign, or -i times it for a half-integer spin. It
    also takes any name from `symmetry_classes`. See also `eigenstates` and `spacing_ratio`.

    >>> np.asarray(kt.quasienergies(kt.KickedTop(twist=0, turn=1, spin="1/2")))
    array([-0.5,  0.5])
    """
    levels = levels_of(top, selection_of(parity), bits_of(tolerance), progress or no_progress)
    return ball_array(objects(level.value for level in levels))


@in_default_mode
def symmetry_classes(top: Top, *, progress: Progress | None = None) -> list[str]:
    """Name the classes into which the half turns split the top's states, as `quasienergies` takes them.

    A name gives the signs of half turns on the class. A top with no such symmetry has the one class "any".
    A symmetry counts if it holds to about 1e-20: it is not proven to be exact.

    >>> kt.symmetry_classes(kt.KickedTop(twist=3, turn="pi/2", spin=10))
    ['x=even,y=even', 'x=odd,y=even', 'y=odd']
    """
    twice_spin(top)
    check_spin(top.spin, "quasienergies")
    bits = bits_of(DEFAULT_TOLERANCE) + 4 + _SPARE_BITS
    return list(map(str, split(top, bits, Selection(), progress or no_progress)[1]))


def levels_of(top: Top, selection: Selection, bits: int, progress: Progress) -> list[Level]:
    """List the selected quasienergies, with radii of at most 2^-bits."""
    return spectrum_of(top, selection, bits + 4, progress).levels(bits)


def spectrum_of(
    top: Top, selection: Selection, bits: int, progress: Progress, *, orthonormal: bool = False
) -> Spectrum:
    """Solve the selected classes, to an error of at most 2^-bits. Proof: proofs/quantum.md#classes."""
    n = twice_spin(top)
    check_spin(top.spin, "quasienergies")

    def attempt(spare: int) -> Spectrum | None:
        needed = _BYTES_A_LIMB * limbs_for(n + 1, bits + spare) * (n + 1) ** 2
        check_room(needed, f"the spectrum for j = {top.spin}", "Use a lower spin.")
        found, chosen = split(top, bits + spare, selection, part_of(progress, "the Floquet matrix", 0, 0.3))
        classes = {}
        for name, report in in_turn(chosen, part_of(progress, "quasienergies", 0.3), ""):
            block = found.block(found.classes[name])
            classes[name] = eigenvectors(block, bits + 3, report, unitary=True, orthonormal=orthonormal)
        error = angle_error(max(solved.residual for solved in classes.values()), found.leak)
        return Spectrum(found, classes, error) if error <= power_of_two(-bits) else None

    return refine(attempt, _SPARE_BITS)


def angle_error(residual: Fraction, leak: Fraction) -> Fraction:
    """Bound the distance of each angle from a quasienergy of its own. Proof: proofs/quantum.md#spectrum."""
    return round_up(2 * residual + 4 * leak)


def listed(angle: Fraction, error: Fraction, bits: int, unit: Fraction) -> arb:
    """Give a ball for angle +- error modulo 2 pi, whose midpoint is a multiple of `unit` in (-pi, pi), or pi.

    Proof: proofs/quantum.md#cut.
    """
    with precision(bits):
        pi = arb.pi()
    below, slack = lower(pi), upper(pi) - lower(pi)
    turns = round(angle / (2 * below))
    angle = round((angle - 2 * below * turns) / unit) * unit
    error += unit / 2 + 2 * max(abs(turns), 2) * slack
    if below - abs(angle) > 2 * error:
        return around(angle, error)
    return around(below, error + abs(below - abs(angle)) + 2 * slack)
