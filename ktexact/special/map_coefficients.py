"""The coefficients of one field from its map: which arithmetic computes its `Sums`, and their convention."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from typing import Any, cast

import numpy as np
from flint import arb

from ktexact.conventions.factors import harmonic_factor
from ktexact.conventions.table import Convention
from ktexact.exact.arrays import Indices
from ktexact.exact.balls import precision
from ktexact.exact.errors import LimitError, MissingExtraError
from ktexact.kernel.compiled import loading
from ktexact.special.accuracy import BITS_LOST_A_STEP
from ktexact.special.arb_sums import RINGS, seconds_in_arb
from ktexact.special.ball_pairs import Pairs, zeros
from ktexact.special.goal import Goal, check_size, factor_bits, refine_whole
from ktexact.special.iterations import iterated
from ktexact.special.map_goal import is_for_pairs, way_out
from ktexact.special.map_sums import Sums
from ktexact.special.pair_tables import TABLE_BITS
from ktexact.special.patience import Patience
from ktexact.special.real_balls import Balls, as_complex, rearranged, signed, tabulated
from ktexact.support.machine import Progress

_WHAT = "the coefficients"
_PATIENCE = Patience(["ring_sums:add_rings"], compiling=8)  # its other kernels are cached with that


@dataclass(frozen=True)
class Adjoint:
    """One field's map, and what is wanted of it. Pairs go first where they pay, and else Arb does it all."""

    values: Callable[[bool], Balls]  # the map as `Sums` takes it: in pairs, or else at the working precision
    sides: int  # its number of rows
    top: int | None  # about the binary exponent of its largest value, or None if it is zero
    sums: Sums  # here lmax may be below |spin|
    convention: Convention
    iterations: int = 0
    count: int = 1  # of such fields in the caller's batch, for which the limit on time holds

    @property
    def _rows(self) -> int:
        return 2 if self.convention.real_only and self.sums.spin else 1

    def coefficients(self, goal: Goal, threads: int, progress: Progress) -> Balls:
        """Enclose them in the convention's layout, after an axis of 1, or of 2 for (E, B)."""
        sums, convention, passes = self.sums, self.convention, 2 * self.iterations + 1
        if self.top is None or abs(sums.spin) > sums.lmax:
            shape = convention.layout.shape(sums.lmax, sums.mmax)
            return zeros((self._rows, *shape), convention.kind == "complex")

        def computed(in_pairs: bool) -> Any:
            found = iterated(self.values(in_pairs), sums, self.iterations, threads, progress)
            return self._in_convention(found)

        points, pairs = prod(sums.grid.shape), None
        size = max(self.top, 0) + (not sums.weighted) * int(factor_bits(convention, sums.lmax, sums.mmax))
        bits = goal.bits_for(size) + points.bit_length() + int(BITS_LOST_A_STEP * sums.lmax) + 2 * passes
        seconds = passes * self.count * seconds_in_arb(sums, self.sides, bits)
        if is_for_pairs(goal, self.top) and _PATIENCE.has_run_out(seconds):
            with suppress(MissingExtraError):
                with loading:
                    from ktexact.special.pair_sums import seconds_in_pairs
                check_size(_WHAT, 0, 0, passes * self.count * seconds_in_pairs(sums, self.sides) / threads)
                with precision(TABLE_BITS), np.errstate(all="ignore"):
                    pairs = computed(True)
                if goal.met_by(pairs).all():
                    return cast(Pairs, pairs)
        try:
            held = 4 * self.sides * points + 10 * (sums.mmax + RINGS) * (sums.lmax + 1)
            check_size(_WHAT, self.count * self.sides * int(sums.starts[-1]), bits, seconds, balls=held)
        except LimitError as error:
            raise LimitError(f"{error} {way_out(goal, self.top, pairs)}".rstrip()) from None
        return refine_whole(lambda _: computed(False), goal, bits)

    def _in_convention(self, found: Balls) -> Balls:
        """Turn `Sums` into the convention's coefficients. Proof: proofs/maps.md#coefficients."""
        convention, (l, m) = self.convention, self.sums.terms
        if self._rows == 2:
            parts, every = np.array([[0, 1], [1, 0]])[..., None], np.arange(len(m))
            own = signed(found[0, parts, every], np.array([[-1, -1], [-1, 1]])[..., None])
            signs = np.array([[-1, 1], [-1, -1]])[..., None] * (1 - 2 * (m & 1))
            found = own + signed(found[np.sign(m), parts, every], signs)
        found = found * self._factors(found, l, m)
        if convention.real_only:
            found = signed(found, [0 * m + 1, np.sign(m) * (-1 if convention.kind == "real" else 1)])
        if convention.kind == "complex":
            found = as_complex(found[:, 0], found[:, 1])
        # Its rows are now E and B, or else they are the orders m and -m, or the cosines and the sines.
        found = rearranged(found, lambda x: x.reshape(self._rows, -1))
        layout, lmax = convention.layout, self.sums.lmax
        places = np.full(layout.shape(lmax, self.sums.mmax), -1)
        if layout.signed:
            places[layout.place(l[m > 0], m[m > 0], True, lmax)] = len(m) + np.flatnonzero(m)
        places[layout.place(l, m, False, lmax)] = np.arange(len(m))
        return signed(found[:, places], 1 * (places >= 0))

    def _factors(self, model: Balls, l: Indices, m: Indices) -> Balls:
        """Enclose what each sum is multiplied by, in the form of the `model`."""
        convention, sums = self.convention, self.sums
        if convention.normalization != "unnorm":  # then few are distinct
            l, m = l * (convention.normalization not in ("ortho", "4pi")), np.minimum(m, 2 - (m & 1))

        def factor(l: int, m: int) -> arb:
            plain: arb = harmonic_factor(convention, l, m) * arb(2 * l + 1).rsqrt() * (-1) ** (sums.spin % 2)
            twice = 2 if m and convention.kind == "real" else 1
            return (twice / plain if sums.weighted else plain) / self._rows

        return tabulated(factor, l, m, model)
