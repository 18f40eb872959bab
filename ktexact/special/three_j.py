"""Arrays of 3j symbols, from compiled pairs of doubles where that pays, and else from Racah's sum."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np
from flint import arb, fmpz

from ktexact.exact.arrays import Floats, Indices, Mask, Objects
from ktexact.kernel.compiled import loading
from ktexact.special.accuracy import objects
from ktexact.special.ball_pairs import Pairs
from ktexact.special.goal import Goal, check_size, refine_array
from ktexact.special.patience import Patience
from ktexact.special.pieces import Meter, run_pieces
from ktexact.support.machine import Progress, no_progress

_LABEL = "3j symbols"
_BATCH_SECONDS = 0.2
_FINEST_IN_PAIRS = 2.0**-90
_PATIENCE = Patience(["three_j:fill_symbols"], compiling=3, trifle=1e-4)


def allowed(twice: Indices) -> Mask:
    """Tell for which columns (2 j1, 2 j2, 2 j3, 2 m1, 2 m2, 2 m3) no selection rule makes the symbol zero."""
    j, m = twice[:3], twice[3:]
    each_fits = (np.abs(m) <= j) & ((j + m) & 1 == 0) & (2 * j <= j.sum(axis=0))
    return np.asarray(each_fits.all(axis=0) & (m.sum(axis=0) == 0))


def symbols(
    twice: Indices,
    squares: Floats,
    goal: Goal,
    threads: int,
    progress: Progress | None,
    factor: Callable[..., arb] | None = None,
) -> Pairs | Objects:
    """Enclose the symbol of each column, all of which are `allowed`, times sign(w) sqrt(|w|).

    Its w in `squares` is a whole multiple of 1/2. `factor` gives a further factor from a column's numbers.
    """
    j, progress = twice[:3], progress or no_progress
    total = j.sum(axis=0)
    terms = np.minimum(j - np.abs(twice[3:]), total - 2 * j).min(axis=0) / 2 + 1
    seconds = 2e-5 + terms * (1e-6 + 4e-10 * total)

    @cache
    def factorials(bits: int) -> Callable[[int], arb]:
        return lru_cache(maxsize=1 << 16)(arb.fac_ui)

    def evaluate(chosen: Indices, bits: int) -> Objects:
        rows, weights = twice[:, chosen].T.tolist(), squares[chosen].tolist()
        found = objects(map(partial(_racah, factorials(bits)), rows, weights))
        return found * objects(factor(*row) for row in rows) if factor else found

    def in_arb(wanted: Mask) -> Objects:
        chosen = np.flatnonzero(wanted)
        check_size("the result", len(chosen), goal.bits)
        values = np.empty(len(chosen), object)
        for batch, done in _batches(seconds[chosen], _BATCH_SECONDS):
            values[batch] = refine_array(evaluate, chosen[batch], goal, goal.bits)
            progress(_LABEL, done)
        return values

    is_fine = max(goal.absolute, goal.relative) < _FINEST_IN_PAIRS
    if factor or is_fine or not _PATIENCE.has_run_out(float(seconds.sum())):
        return in_arb(np.ones(len(total), bool))
    with loading:
        from ktexact.kernel.three_j import symbols_in_pairs
    table = np.empty((3, len(total)))

    def piece(batch: slice, _: Meter) -> None:
        symbols_in_pairs(twice[:, batch], squares[batch], table[:, batch])

    batches = _batches(2e-7 + 2e-8 * terms, _BATCH_SECONDS / 20)
    run_pieces([partial(piece, batch) for batch, _ in batches], threads, partial(progress, _LABEL))
    return goal.completed(Pairs(*table), in_arb)


def _batches(seconds: Floats, each: float) -> list[tuple[slice, float]]:
    """Cut work into runs of about so many seconds, with the fraction done after each, or refuse it."""
    if not len(seconds):
        return []
    ends = np.cumsum(seconds)
    check_size("the result", 0, 0, float(ends[-1]))
    cuts = sorted({0, *np.searchsorted(ends, np.arange(each, ends[-1], each)).tolist(), len(ends)})
    return [(slice(first, stop), float(ends[stop - 1] / ends[-1])) for first, stop in pairwise(cuts)]


def _racah(factorial: Callable[[int], arb], twice: list[int], weight: float) -> arb:
    """Enclose one symbol times sign(weight) sqrt(|weight|). Proof: proofs/couplings.md#racah."""
    j1, j2, j3, m1, m2, m3 = twice
    a, b, c = (j1 + j2 - j3) // 2, (j1 - j2 + j3) // 2, (j2 + j3 - j1) // 2
    p, q = (j1 - m1) // 2, (j2 + m2) // 2
    first, last = max(0, p - b, q - c), min(a, p, q)
    total = term = int(fmpz.bin_uiui(a, first) * fmpz.bin_uiui(b, p - first) * fmpz.bin_uiui(c, q - first))
    for k in range(first, last):
        term = term * ((k - a) * (p - k) * (q - k)) // ((k + 1) * (b - p + k + 1) * (c - q + k + 1))
        total += term
    square = factorial(p) * factorial(j1 - p) * factorial(q) * factorial(j2 - q)
    square *= factorial((j3 + m3) // 2) * factorial((j3 - m3) // 2) * abs(weight)
    square /= factorial(a + b + c + 1) * factorial(a) * factorial(b) * factorial(c)
    return square.sqrt() * (-total if (first + (j1 - j2 - m3) // 2 + (weight < 0)) & 1 else total)
