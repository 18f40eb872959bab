"""The states that a quantum top leaves as they are, but for a phase."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import acb, arb

from ktexact.exact.balls import (
    floor_log2,
    lower,
    midpoint,
    power_of_two,
    precision,
    radius,
    round_up,
    sqrt_up,
)
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number
from ktexact.inputs.top import Top
from ktexact.quantum.amplitudes import Amplitudes
from ktexact.quantum.factors import twice_spin
from ktexact.quantum.fixed import Fixed, from_balls, places
from ktexact.quantum.floquet import product_of
from ktexact.quantum.spectrum import Level, Spectrum, spectrum_of
from ktexact.quantum.symmetry import Selection
from ktexact.special.accuracy import GUARD_BITS, bits_of, objects
from ktexact.special.ball_array import BallArray, ball_array
from ktexact.states.ket import Ket, ket_of
from ktexact.support.machine import Progress, no_progress, part_of

_FIRST_GAP_BITS = 20  # the first attempt separates levels that are about 2^-this apart


@in_default_mode
@dataclass(frozen=True, eq=False, repr=False)
class Eigenstates:
    """The sequence of kets that `eigenstates` gives. The true kets are orthonormal.

    `quasienergies` and `classes` have each ket's quasienergy and the name of its class of symmetry.
    `clusters` lists the groups of indices whose levels could not be separated. The kets of such a group are a
    basis of its space, and need not be eigenstates one by one. Every other ket is an eigenstate.
    """

    kets: tuple[Ket, ...]
    quasienergies: BallArray
    classes: tuple[str, ...]
    clusters: tuple[tuple[int, ...], ...]

    def __getitem__(self, index: Any) -> Any:
        return self.kets[index]

    def __iter__(self) -> Iterator[Ket]:
        return iter(self.kets)

    def __len__(self) -> int:
        return len(self.kets)

    def __repr__(self) -> str:
        inside = sum(map(len, self.clusters))
        unseparated = f", of which {inside} lie in clusters that cannot be separated" * bool(inside)
        return f"<Eigenstates: {len(self)} kets of spin {self.kets[0].spin}{unseparated}>"


@in_default_mode
def eigenstates(
    top: Top, *, tolerance: Number = DEFAULT_TOLERANCE, progress: Progress | None = None
) -> Eigenstates:
    """Enclose the eigenstates of `floquet(top)` as kets of norm 1, in the order of `quasienergies(top)`.

    Each has a radius of at most `tolerance`. Levels that lie within about `tolerance` of each other cannot be
    separated: their kets are an orthonormal basis of their space, and `clusters` and their `history` say so.

    >>> states = kt.eigenstates(kt.KickedTop(twist="4*pi", turn="pi/2", spin=2))
    >>> len(states), states.clusters
    (5, ((0, 1, 2), (3, 4)))
    """
    n, bits, report = twice_spin(top), bits_of(tolerance), progress or no_progress
    working_bits, solving = bits + _FIRST_GAP_BITS, part_of(report, "eigenstates", 0, 0.8)
    while True:
        spectrum = spectrum_of(top, Selection(), working_bits, solving, orthonormal=True)
        levels = spectrum.levels(bits)
        clusters, gap = _clusters([level.value for level in levels])
        vectors = _vectors(spectrum, levels, working_bits)
        error = vectors.error + basis_error(*_residual_and_defect(spectrum), gap)
        if error <= power_of_two(-bits - 1):
            break
        working_bits += bits + floor_log2(error) + 8

    shift = max(places(vectors.count) - bits - n.bit_length() - 8, 0)
    exponent, integers = shift - places(vectors.count), (vectors.integers() + (1 << shift >> 1)) >> shift
    error = power_of_two(-bits - 1) + sqrt_up(Fraction(2 * n + 2)) * power_of_two(exponent)
    kinds = [f"eigenstate {index}" for index in range(n + 1)]
    for cluster in clusters:
        for index in cluster:
            kinds[index] = f"vector {index} of a basis of {len(cluster)} levels that cannot be separated,"
    real, imag = integers[0].T.copy(), (integers[1] if vectors.is_complex else 0 * integers[0]).T.copy()
    made = f"of {top!r}"
    kets = (
        ket_of(Amplitudes(real[k], imag[k], exponent, error), (f"{kinds[k]} {made}",)) for k in range(n + 1)
    )
    report("eigenstates", 1)
    values = ball_array(objects(level.value for level in levels))
    return Eigenstates(tuple(kets), values, tuple(str(level.name) for level in levels), clusters)


def basis_error(residual: Fraction, defect: Fraction, gap: Fraction) -> Fraction:
    """Bound each column's distance from an orthonormal basis of its cluster.

    Proof: proofs/quantum.md#eigenstates.
    """
    outside = 2 * residual / gap
    return round_up(outside + outside * outside + defect)


def _residual_and_defect(spectrum: Spectrum) -> tuple[Fraction, Fraction]:
    """Bound the two for all classes together. Proof: proofs/quantum.md#eigenstates."""
    solved = spectrum.classes.values()
    return sum(x.residual for x in solved) + 4 * spectrum.split.leak, max(x.defect for x in solved)


def _clusters(levels: list[arb]) -> tuple[tuple[tuple[int, ...], ...], Fraction]:
    """Group ascending levels that nearly touch, and bound the arc between two groups from below.

    Proof: proofs/quantum.md#eigenstates.
    """
    middles, widest = list(map(midpoint, levels)), max(map(radius, levels))
    with precision(GUARD_BITS - floor_log2(widest)):
        middles.append(middles[0] + lower(2 * arb.pi()))
    arcs = [b - a - 2 * widest for a, b in pairwise(middles)]
    ends = [k for k, arc in enumerate(arcs) if arc > widest]
    if len(ends) < 2:
        return (tuple(range(len(levels))),), Fraction(1)
    groups = (
        sorted(k % len(levels) for k in range(a + 1, b + 1))
        for a, b in pairwise([*ends, ends[0] + len(levels)])
    )
    return tuple(sorted(tuple(group) for group in groups if len(group) > 1)), min(arcs[k] for k in ends)


def _vectors(spectrum: Spectrum, order: list[Level], bits: int) -> Fixed:
    """Give the columns by m, each with its first large amplitude positive.

    Proof: proofs/quantum.md#eigenstates.
    """
    split, size = spectrum.split, len(order)
    count, position = max(split.matrix.count, 3), {(x.name, x.column): place for place, x in enumerate(order)}
    limbs = np.zeros((count, 2, size, size))
    for name, solved in spectrum.classes.items():
        rows, columns = split.classes[name][:, None], [position[name, k] for k in range(len(solved.values))]
        limbs[: solved.vectors.count, :, rows, columns] = solved.vectors.limbs
    norm = max(x.vectors.norm for x in spectrum.classes.values())
    vectors = split.to_orders(Fixed(limbs, Fraction(0), norm))
    if split.frame:
        vectors = product_of(split.frame, size - 1, bits, no_progress).adjoint() @ vectors
    sizes = np.abs(vectors.doubles())
    leading = np.argmax(sizes > 0.9 * sizes.max(axis=0), axis=0)
    firsts = replace(vectors, limbs=vectors.limbs[:, :, leading, np.arange(size), None])
    real, imag = firsts.integers()[..., 0]
    with precision(places(vectors.count) + GUARD_BITS):
        phases = [acb(x, -y).sgn() for x, y in zip(real, imag, strict=True)]
    return vectors.times_columns(from_balls(phases, vectors.count))
