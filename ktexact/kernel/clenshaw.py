"""One vector through the series in one arithmetic: the plan of its pieces, and the bound on its error."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ktexact.exact.arrays import Floats
from ktexact.exact.errors import LimitError
from ktexact.kernel import double, fixed
from ktexact.kernel.board import Window
from ktexact.kernel.chain import Chain, tables_for
from ktexact.kernel.limbs import centre
from ktexact.kernel.pieces import apply_pieces
from ktexact.kernel.radix import BITS, HALF, RADIX, Limbs, limbs_for
from ktexact.kernel.scaled import enter_doubles, enter_fixed, leave_doubles, leave_fixed
from ktexact.kernel.series import series, shared_span

SAFETY = 1 + 1 / 2**16  # covers the rounding in a bound that is made of doubles
BOTH = (3, 3)
MAX_LINES = 3 << 23
_DOUBLE_SCALE = 400  # a vector's norm is brought to 2^this, far from both overflow and subnormals
_PIECE = 32  # a piece's squared span over the width of the vector, where the series' fringe costs as much
_MARGIN = 1536  # sites that count for as much as a piece's set-up and its partly filled groups


class Block(NamedTuple):
    """One product exp(t G) v.

    The output's unit is 2^-shift times the input's, and `budget` is in the output's.

    Bit p of sources[q] says that the input's sites of parity p contribute to the output's of parity q.
    The two masks are equal or disjoint.
    """

    chain: Chain
    time: Fraction
    vector: Limbs
    shift: int
    budget: float
    sources: tuple[int, int] = BOTH


class Result(NamedTuple):
    """The output from site `first` on, which is zero elsewhere, and a bound on the norm of its error."""

    vector: Limbs
    first: int
    error: float
    limbs: int = 0  # that the longest arithmetic had: 1 for doubles, and 0 if there was none
    updates: int = 0  # of one site in one line, roughly


class Layer(NamedTuple):
    """A block's vector, which ends with `sites` and is taken as zero before them."""

    block: Block
    sites: Window
    norm: float  # bounds the vector's in the output's units, and is at most twice as large
    spare: float  # of the budget, to be spent on doing less


def grid_error(sites: int) -> float:
    """Bound the norm of the error of rounding a vector to the output's grid."""
    return 0.51 * math.sqrt(sites)


def output_limbs(norm: float) -> int:
    """Count the limbs that hold every entry of a vector of this norm."""
    return limbs_for(math.frexp(norm)[1] + 1)


def piece_count(block: Block, width: int, limbs: int) -> int:
    """Choose into how many pieces to split the time.

    Pieces pay where a vector leaves its sites behind, and not where it comes to fill its chain.
    """
    numerator, denominator = block.time.as_integer_ratio()
    time, sites = abs(numerator) // denominator, block.chain.sites
    if block.sources != BOTH or (sites is not None and (3 * width > sites or time > 2 * sites)):
        return 1
    span = shared_span(math.isqrt(_PIECE * (width + _MARGIN)) * limbs)
    return time // span + 1 if time > 4 * span else 1


@lru_cache(maxsize=1024)  # the parts of a density share their times, and so do the steps of a small one
def _span_and_rate(numerator: int, denominator: int, limbs: int) -> tuple[int, Floats]:
    """For a time t, its T, and 2 t / T as a wide number."""
    span = shared_span(-(-abs(numerator) // denominator))
    rest = (2 * numerator << BITS * (limbs + 1)) // (denominator * span)
    rate = []
    for _ in range(limbs + 2):
        rest, limb = divmod(rest + HALF, RADIX)
        rate.append(float(limb - HALF))
    return span, np.array(rate)


@lru_cache(maxsize=1024)
def _factor_table(chain: Chain) -> Limbs:
    return np.array(chain.factors, np.int64)


class _Plan(NamedTuple):
    pieces: int
    coefficients: Floats  # of one piece, with a zero on either side
    total: float  # of their sizes
    tail: float  # the same of those that are left out
    sites: int
    tables: Floats
    factors: Limbs
    rate: Floats


def _plan(layer: Layer, limbs: int) -> _Plan:
    block, (begin, end) = layer.block, layer.sites
    pieces = piece_count(block, end - begin, limbs)
    numerator, denominator = block.time.as_integer_ratio()
    span, rate = _span_and_rate(numerator, denominator * pieces, limbs)
    terms = series(span, limbs)
    coefficients, tail = terms.shortened(min(layer.spare / layer.norm, 1) / (32 * pieces))
    if coefficients.shape[1] > MAX_LINES:
        raise LimitError(f"a twist or turn would need more than {MAX_LINES} terms of its series")
    sites = end + pieces * coefficients.shape[1]
    if block.chain.sites is not None:
        sites = min(sites, block.chain.sites)
    tables, factors = tables_for(block.chain, sites, limbs + 2), _factor_table(block.chain)
    return _Plan(pieces, coefficients, float(terms.tails[-1]), tail, sites, tables, factors, rate)


def series_error(limbs: int, tail: float, norm: float) -> float:
    """Bound what the series itself adds to one piece. Proof: proofs/series.md#miller."""
    return math.ldexp(norm, -BITS * limbs) + tail * norm


def _total_error(layer: Layer, plan: _Plan, limbs: int, rounding: float) -> float:
    """Add the series' error to the rounding of all pieces. Proof: proofs/kernel.md#pieces."""
    error = rounding + plan.pieces * series_error(limbs, plan.tail, _largest_norm(layer, plan))
    return error if plan.pieces == 1 or 4 * SAFETY * error <= layer.norm else math.inf


def _largest_norm(layer: Layer, plan: _Plan) -> float:
    """Of what any piece starts from, and of its entries, as long as `_total_error` is finite."""
    return layer.norm if plan.pieces == 1 else 2 * layer.norm


def _boards(block: Block) -> int:
    return (block.sources[0] > 0) + (block.sources[1] > 0)


def in_doubles(layer: Layer) -> Result | None:
    """Apply the series in doubles, and bound the error.

    Give None if no bound follows. Proof: proofs/kernel.md#pieces.
    """
    block, plan = layer.block, _plan(layer, 1)
    up = _DOUBLE_SCALE - math.frexp(layer.norm)[1]
    values, weights, scales = enter_doubles(
        block.vector, math.ldexp(1, block.shift + up), plan.tables, plan.factors,
        plan.sites, block.chain.mirrored, plan.rate,
    )  # fmt: skip
    allowed = math.ldexp(min(layer.spare, layer.norm), up) * 0.9 / plan.pieces
    values, first, dropped, squares, updates = apply_pieces(
        values, layer.sites, weights, scales, plan.coefficients, plan.pieces, block.sources, 1.0, allowed
    )
    norms = plan.pieces * math.sqrt(_boards(block)) * math.ldexp(_largest_norm(layer, plan), up)
    rounding = double.rounding_error(plan.pieces * plan.coefficients.shape[1], squares, plan.total, norms)
    error = _total_error(layer, plan, 1, math.ldexp(rounding, -up))
    if not error < math.inf:
        return None
    last = min(first + values.shape[1], plan.sites)
    vector = leave_doubles(
        values, (first, max(first, last)), scales, math.ldexp(1, -up), output_limbs(layer.norm + error)
    )
    return Result(vector, first, error + math.ldexp(dropped, -up) + grid_error(vector.shape[1]), 1, updates)


def in_fixed_point(layer: Layer, limbs: int, headroom: int) -> Result | None:
    """Apply the series in fixed point, and bound the error.

    The vector is scaled to a norm below 2^-headroom <= 1/4. None if its lines then outgrow the limbs.

    Proof: proofs/kernel.md#pieces.
    """
    block, plan = layer.block, _plan(layer, limbs)
    last_limb = (
        math.frexp(_largest_norm(layer, plan))[1] + headroom - BITS * limbs
    )  # the exponent of its unit
    values, weights, scales, metric = enter_fixed(
        block.vector, block.shift + BITS - last_limb, plan.tables, plan.factors,
        plan.sites, block.chain.mirrored, plan.rate,
    )  # fmt: skip
    middle = centre(limbs)
    allowed = math.ldexp(min(layer.spare, layer.norm), -last_limb - middle) * 0.9 / plan.pieces
    values, first, dropped, squares, updates = apply_pieces(
        values, layer.sites, weights, scales, plan.coefficients, plan.pieces, block.sources,
        math.ldexp(1, -middle), allowed,
    )  # fmt: skip
    board = math.ldexp(fixed.rounding_error(plan.coefficients.shape[1], limbs, metric), last_limb)
    error = _total_error(layer, plan, limbs, plan.pieces * math.sqrt(_boards(block)) * board)
    if squares or not error < math.inf:
        return None
    last = min(first + values.shape[1], plan.sites)
    vector = np.zeros((1, 0), np.int64)
    if first < last:
        count = output_limbs(layer.norm + error)
        vector = leave_fixed(values, (first, last), plan.tables, plan.factors, last_limb - BITS, count)
    error += math.ldexp(dropped, last_limb + middle) + grid_error(vector.shape[1])
    return Result(vector, first, error, limbs, updates)
