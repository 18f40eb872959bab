"""exp(t G) v on one chain, in the cheapest arithmetic that meets a budget, with a bound on the error.

Nothing here calls Arb or depends on the machine, so any thread or process gives the same bits.
"""

import math

import numpy as np

from ktexact.exact.errors import LimitError, NoBoundError
from ktexact.exact.mode import check_mode
from ktexact.kernel import double, fixed
from ktexact.kernel.board import Window
from ktexact.kernel.clenshaw import (
    BOTH,
    SAFETY,
    Block,
    Layer,
    Result,
    grid_error,
    in_doubles,
    in_fixed_point,
    output_limbs,
)
from ktexact.kernel.limbs import centre, cut_ends, shifted, to_floats
from ktexact.kernel.radix import BITS, MAX_STORED_LIMBS, trimmed

MAX_TIME = 1 << 24
GRID_SHARE = 1 / 16  # of a block's budget, at most, for the `grid_error` of its output
# Cutting a vector sends faint waves both ways. Over a long time they must be faint enough for pieces to drop.
_LONG_TIME = 900
_FIRST_HEADROOM = 2
_LEAST_SHIFT = -1000
_WORTH_SPLITTING = 200_000  # updates in long arithmetic that a second layer must save


def exponential(block: Block) -> Result:
    """Compute exp(t G) v for one block.

    The error is within its budget, if the caller has kept to `GRID_SHARE`.

    Proof: proofs/kernel.md#block, proofs/kernel.md#bounds-in-doubles.
    """
    _check_hypotheses(block)
    time = -(-abs(block.time.numerator) // block.time.denominator)
    (begin, end), norm, dropped = _cut(block, block.budget / (16 if _LONG_TIME < time <= MAX_TIME else 4))
    if begin == end:
        return Result(np.zeros((1, 0), np.int64), 0, dropped)
    if time > MAX_TIME:
        raise LimitError(f"a twist or turn would need more than {MAX_TIME} terms of its series")
    block = _only(block, (begin, end))
    if not block.time and block.sources == BOTH:
        vector = shifted(block.vector[:, begin:].copy(), block.shift, output_limbs(norm + block.budget))
        result = Result(vector, begin, grid_error(end - begin))
    else:
        result = _layered(block, (begin, end), time, norm, block.budget / SAFETY**3 - dropped)
    return Result(trimmed(result.vector), result.first, (dropped + result.error) * SAFETY, *result[3:])


def _check_hypotheses(block: Block) -> None:
    check_mode()
    first, second = block.sources
    if (first & second and first != second) or not first | second:
        raise ValueError("the sources of a block must be equal or disjoint, and not both empty")
    limbs, size = block.vector.shape
    if block.chain.sites is not None and size > block.chain.sites:
        raise ValueError("a block's vector is longer than its chain")
    if limbs > MAX_STORED_LIMBS or block.shift < _LEAST_SHIFT:
        raise ValueError("a block's norm could underflow")


def _cut(block: Block, allowed: float) -> tuple[Window, float, float]:
    """The sites outside which the norm is about `allowed` at most, and bounds on the norms inside and out."""
    middle = centre(len(block.vector))
    up = block.shift + middle
    values = to_floats(block.vector, math.ldexp(1, -middle))
    begin, end, inside, outside = cut_ends(values, math.ldexp(allowed, -up))
    return (begin, end), math.ldexp(inside, up) * SAFETY, math.ldexp(outside, up) * SAFETY


def _only(block: Block, sites: Window) -> Block:
    vector = block.vector[:, : sites[1]].copy()
    vector[:, : sites[0]] = 0
    return block._replace(vector=vector)


def _doubles_rate(time: int) -> float:
    """A guess at the bound in doubles, over the norm."""
    lines = time + 32.0
    return double.rounding_error(1, 3.24 * lines * lines, 4 * math.sqrt(lines), 1.0)


def _layered(block: Block, sites: Window, time: int, norm: float, budget: float) -> Result:
    """By linearity, only the heavy middle of a vector needs long arithmetic. Doubles do for its ends."""
    rate = _doubles_rate(time)
    if rate * norm > budget and time * (sites[1] - sites[0]) > _WORTH_SPLITTING:
        (begin, end), heavy_norm, light_norm = _cut(block, 0.4 * budget / rate)
        saved = sites[1] - sites[0] - (end - begin)
        if begin < end and time * saved > _WORTH_SPLITTING and 3 * saved > sites[1] - sites[0]:
            ends = block.vector.copy()
            ends[:, begin:end] = 0
            light = in_doubles(Layer(block._replace(vector=ends), sites, light_norm, budget / 8))
            if light is not None and light.error <= 0.75 * budget:
                rest = budget - light.error
                return _sum(light, _within(_only(block, (begin, end)), (begin, end), time, heavy_norm, rest))
    return _within(block, sites, time, norm, budget)


def _sum(light: Result, heavy: Result) -> Result:
    layers = [layer for layer in (light, heavy) if layer.vector.size] or [heavy]
    first = min(layer.first for layer in layers)
    end = max(layer.first + layer.vector.shape[1] for layer in layers)
    total = np.zeros((max(len(layer.vector) for layer in layers), end - first), np.int64)
    for vector, begin, *_ in layers:
        total[: len(vector), begin - first : begin - first + vector.shape[1]] += vector
    vector = shifted(total, 0, len(total) + 1)
    return Result(vector, first, light.error + heavy.error, heavy.limbs, light.updates + heavy.updates)


def _within(block: Block, sites: Window, time: int, norm: float, budget: float) -> Result:
    """Try ever longer arithmetic, from the first that is likely to do, until the bound meets the budget."""
    rounding, limbs = _doubles_rate(time) * norm, 1
    if rounding > budget:
        lines = time + 16.0
        limbs = max(2, math.frexp(norm / budget * lines * math.sqrt(sites[1] + lines) * 128)[1] // BITS + 1)
    spare = budget / 2 if limbs > 1 else max(budget / 16, 0.75 * budget - 2 * rounding)
    headroom = _FIRST_HEADROOM
    while limbs <= fixed.MAX_LIMBS:
        layer = Layer(block, sites, norm, spare)
        result = in_doubles(layer) if limbs == 1 else in_fixed_point(layer, limbs, headroom)
        if result is None and limbs > 1 and headroom < BITS:
            headroom += 3
        elif result is not None and result.error <= budget:
            return result
        else:
            limbs, spare = limbs + 1, budget / 4
    raise NoBoundError(f"the tolerance needs more than the {fixed.MAX_LIMBS * BITS} bits that the kernel has")
