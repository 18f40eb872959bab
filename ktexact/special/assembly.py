"""One array of balls, put together from pieces that were enclosed one by one."""

from collections.abc import Iterable
from math import prod
from typing import Any

import numpy as np
from flint import acb, arb

from ktexact.special.ball_array import BallArray, ball_array, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs, each, to_balls, to_pairs, zeros
from ktexact.special.goal import Goal, check_size
from ktexact.special.real_balls import Balls


def assembled(
    shape: tuple[int, ...], is_complex: bool, pieces: Iterable[tuple[Any, BallArray]], goal: Goal
) -> BallArray:
    """Put each piece, which meets the goal, at its index of an array of exact zeros.

    The result holds pairs, unless a piece would miss the goal as such. Proof: proofs/values.md#irreps.
    """
    check_size("the result", prod(shape), 0, value_bytes=40)
    whole: Any = zeros(shape, is_complex)
    for index, piece in pieces:
        if isinstance(whole, Pairs):
            pairs = pairs_of(piece) or to_pairs(balls_of(piece), is_complex)
            if goal.met_by(pairs).all():
                whole[index] = pairs
                continue
            check_size("the result", prod(shape), goal.bits)
            held = (whole.high != 0) | (whole.low != 0) | (whole.radius != 0)
            balls, whole = to_balls(whole[held]), np.full(shape, acb(0) if is_complex else arb(0), object)
            whole[held] = balls
        whole[index] = balls_of(piece)
    return ball_array(whole, is_complex)


def negated_where(chosen: Any, values: Balls) -> Balls:
    """Negate the balls where a mask, which broadcasts to them, is set. Nothing is rounded."""
    if isinstance(values, Pairs):
        high, low = (np.where(chosen, 0 - x, x) for x in (values.high, values.low))
        return Pairs(high, low, values.radius)
    return each(lambda x, is_chosen: _negated(x) if is_chosen else x, values, chosen)


def _negated(x: arb | acb) -> arb | acb:
    """Go part by part, since python-flint 0.9's `acb.neg` returns its argument unchanged."""
    return acb(x.real.neg(exact=True), x.imag.neg(exact=True)) if isinstance(x, acb) else x.neg(exact=True)
