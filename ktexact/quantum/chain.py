"""One step of a top as the chain of sparse matrices that the compiled kernel applies to a ket."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats, Indices
from ktexact.exact.balls import power_of_two, round_up, sqrt_up
from ktexact.quantum.factors import Factor, Phases, TurnAboutY, factor_matrix, turn_pairs
from ktexact.quantum.fixed import PAIR_ERROR
from ktexact.special.ball_pairs import normalised
from ktexact.special.pieces import in_turn
from ktexact.support.machine import Progress, check_room

ROWS = 8  # of a tile
BITS = 94  # a matrix is wanted no more closely, since the kernel's own rounding is larger
_NEGLIGIBLE = 2.0**-99  # a tile with no larger entry is left out
_LOW = 2.0**-52  # no entry has a larger low part


class Link(NamedTuple):
    """One matrix of the chain."""

    tiles: Floats
    columns: Indices
    lengths: Indices  # the number of tiles in each group of rows
    error: Fraction  # bounds its distance from the true matrix, in the operator norm


class Chain(NamedTuple):
    """The arguments of `apply_chain`, and what one step adds to the error of a vector of norm at most 1/2."""

    tiles: Floats
    columns: Indices
    starts: Indices
    size: int  # of the vector, with its padding
    error: Fraction


def chain_of(factors: Sequence[Factor], n: int, bits: int, progress: Progress) -> Chain:
    """Build the chain. A turn is taken from compiled code if that gives it to 2^-bits."""
    dense = sum(not isinstance(x, Phases) for x in factors)
    check_room((120 + 64 * dense) * (n + 1) ** 2, f"a step at j = {Fraction(n, 2)}", "Use a lower spin.")
    size = 2 * ROWS * (n // 2 // ROWS + 1)
    shares = in_turn(factors, progress, "the step's matrices")
    links = [x for factor, report in shares for x in _links(factor, n, size, bits, report)]
    lengths = np.concatenate([[0], *(link.lengths for link in links)])
    return Chain(
        np.concatenate([link.tiles for link in links]),
        np.concatenate([link.columns for link in links]),
        np.cumsum(lengths),
        size,
        round_up(sum((link_error(link.error, link.lengths) for link in links), Fraction(0))),
    )


def link_error(matrix_error: Fraction, lengths: Indices) -> Fraction:
    """Bound what one matrix adds to the final error. Proof: proofs/quantum.md#chain."""
    rounding = 55 * power_of_two(-106) * sqrt_up(Fraction(2 * ROWS * int(lengths @ lengths)))
    return Fraction(3, 2) * (Fraction(3, 5) * matrix_error + rounding)


def _links(factor: Factor, n: int, size: int, bits: int, progress: Progress) -> list[Link]:
    """Give the links of one factor. Proof: proofs/quantum.md#chain."""
    found = turn_pairs(n, factor.angle, bits) if isinstance(factor, TurnAboutY) else None
    if found is not None and max(np.max(found[0].low), -np.min(found[0].low)) <= _LOW:
        high, low, error = found[0].high[None], np.broadcast_to(found[0].low, found[0].shape)[None], found[1]
    else:
        matrix = factor_matrix(factor, n, min(bits + 4, BITS), progress)
        high, low = matrix.pairs()
        error = matrix.error + sqrt_up(Fraction(high.size)) * PAIR_ERROR
        if matrix.is_diagonal:
            k = np.tile(np.arange(n + 1), len(high))
            columns = k + size * np.repeat(np.arange(len(high)), n + 1)
            return [_sparse(k, columns, high.ravel(), low.ravel(), size, error)]
    if isinstance(factor, TurnAboutY) and n % 2 == 0:
        return _folded_turn(high[0], low[0], size, error)
    columns = np.concatenate([np.arange(n + 1) + size * part for part in range(len(high))])
    return [_dense([(np.hstack(list(high)), np.hstack(list(low)), columns)], size, error)]


def _folded_turn(high: Floats, low: Floats, size: int, error: Fraction) -> list[Link]:
    """Split a vector by its parity, apply d to the upper half of each part, and put them together again.

    The rows of even k come first, so that the zeros of a quarter turn fill whole tiles.
    Proof: proofs/quantum.md#chain.
    """
    n, j = len(high) - 1, len(high) // 2
    k = np.arange(j + 1)
    order, signs = np.concatenate([k[::2], k[1::2]]), 1.0 - 2 * (k % 2)
    high, low, place = high[order], low[order], np.argsort(order)
    blocks, fold, unfold = [], [], []
    for offset, mirror in ((0, signs), (size // 2, -signs)):
        total, rest = normalised(high[:, : j + 1], high[:, : j - 1 : -1] * mirror)
        rest += low[:, : j + 1] + low[:, : j - 1 : -1] * mirror
        total[:, j], rest[:, j] = total[:, j] / 2, rest[:, j] / 2
        blocks.append((*normalised(total, rest), offset + k))
        near = np.append(np.full(j, 0.5), (1 + mirror[j]) / 2)
        fold += [(offset + k, k, near), (offset + k[:j], n - k[:j], mirror[:j] / 2)]
        unfold += [(k, offset + place, np.ones(j + 1)), (n - k[:j], offset + place[:j], mirror[:j])]
    rounding = (j + 1) * power_of_two(-102)
    return [_exact(fold, size), _dense(blocks, size, Fraction(3, 2) * error + rounding), _exact(unfold, size)]


def _exact(pieces: Sequence[tuple[Any, Any, Any]], size: int) -> Link:
    """Make a link with no error from pieces of its rows, columns and entries."""
    rows, columns, entries = map(np.concatenate, zip(*pieces, strict=True))
    return _sparse(rows, columns, entries, 0.0, size, Fraction(0))


def _sparse(rows: Indices, columns: Indices, high: Floats, low: Any, size: int, error: Fraction) -> Link:
    """Make the link that has these entries, no two of which are in one place."""
    keys, places = np.unique(rows // ROWS * 2 * size + columns, return_inverse=True)
    tiles = np.zeros((len(keys), 2 * ROWS))
    tiles[places, rows % ROWS], tiles[places, ROWS + rows % ROWS] = high, low
    return Link(tiles, keys % (2 * size), np.bincount(keys // (2 * size), minlength=size // ROWS), error)


def _dense(blocks: list[tuple[Floats, Floats, Indices]], size: int, error: Fraction) -> Link:
    """Make the link whose rows are shared equally by these blocks: high parts, low parts and columns.

    Proof: proofs/quantum.md#chain.
    """
    tiles, columns, lengths, entries = [], [], [], 0
    for high, low, sources in blocks:
        groups = np.zeros((size // len(blocks) // ROWS, 2 * ROWS, len(sources)))
        for row in range(ROWS):
            groups[: len(high[row::ROWS]), row] = high[row::ROWS]
            groups[: len(high[row::ROWS]), ROWS + row] = low[row::ROWS]
        kept = ~(np.abs(groups[:, :ROWS]).max(axis=1) <= _NEGLIGIBLE)
        kept |= ~(np.abs(groups[:, ROWS:]).max(axis=1) <= _NEGLIGIBLE)
        tiles.append(groups.swapaxes(1, 2)[kept])
        columns.append(np.broadcast_to(sources, kept.shape)[kept])
        lengths.append(kept.sum(axis=1))
        entries += high.size
    left_out = 2 * Fraction(_NEGLIGIBLE) * sqrt_up(Fraction(2 * entries))
    return Link(np.concatenate(tiles), np.concatenate(columns), np.concatenate(lengths), error + left_out)
