"""Derivatives as short sums of plain values, worked out in compiled pairs or in Arb's balls.

An identity is written once, as a `Rule`, for *numbers*: arrays of real balls that have `+ * /` and indexing.
They are NumPy arrays of Arb's balls, or `Pairs`. The right operand may also be exact doubles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any, NamedTuple, cast

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.balls import power_of_two, precision
from ktexact.exact.errors import InputError
from ktexact.exact.numbers import Exact
from ktexact.inputs.parse import integer_of
from ktexact.special.accuracy import GUARD_BITS, sin_cos
from ktexact.special.arguments import as_exact
from ktexact.special.ball_array import BallArray, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs, each, zeros
from ktexact.special.goal import LEFT_TO_ARB, Goal, check_size, refine_array
from ktexact.special.pieces import Block, Meter, blocks_of, in_block, run_pieces
from ktexact.special.real_balls import Balls, Form, as_complex, parts_of, rearranged
from ktexact.support.machine import Progress, no_progress, part_of

Numbers = Any
Arguments = Sequence[NDArray[Any]]

_BLOCK = 1 << 15  # numbers of one component at a time


class Arithmetic(NamedTuple):
    """What a rule needs besides operators. `of` and `sin_cos` take doubles, integers or `Exact` objects."""

    of: Callable[[Any], Numbers]
    root: Callable[[Numbers], Numbers]
    sin_cos: Callable[[NDArray[Any]], tuple[Numbers, Numbers]]


class Rule(NamedTuple):
    """`apply(table, *weights)` lists the components of a derivative, for any block of the items.

    The table of plain values has the axes (part, row, *block), where the parts are the real one and, if there
    is one, the imaginary one. So has each component. The weights broadcast to the items.
    """

    weights: Sequence[Any]
    apply: Callable[..., list[Numbers]]


def derivative_order(given: Any, name: str = "derivative", *, most: int) -> int:
    """Read how many times a function is to be differentiated."""
    if not 0 <= (count := integer_of(given, name)) <= most:
        raise InputError(f"{name} must be from 0 to {most}, not {count}")
    return count


def _balls(values: Any) -> Objects:
    return each(lambda x: x.real_ball() if isinstance(x, Exact) else arb(x), values)


def _sines_and_cosines(angles: NDArray[Any]) -> tuple[Objects, Objects]:
    both = each(sin_cos, as_exact(angles))
    return each(lambda pair: pair[0], both), each(lambda pair: pair[1], both)


IN_ARB = Arithmetic(_balls, partial(each, arb.sqrt), _sines_and_cosines)


@dataclass(frozen=True)
class Derivative:
    """The derivative of a function whose `arguments` broadcast, to the shape of its *items*.

    `plain(goal, progress, *arguments)` encloses the values that it is made from, with the rows on a first
    axis before the items. `rule(arithmetic, *arguments)` says how. An item has the shape `tail`: its rows,
    and then its components. Proof: proofs/derivatives.md#rules.
    """

    plain: Callable[..., BallArray]
    rule: Callable[..., Rule]
    tail: tuple[int, int]
    is_complex: bool

    def values(self, arguments: Arguments, goal: Goal, threads: int, progress: Progress | None) -> Balls:
        """Enclose every item as narrowly as the goal asks. There is at least one axis of them."""
        arguments = [np.atleast_1d(x) for x in arguments]
        shape, progress = np.broadcast_shapes(*(x.shape for x in arguments)), progress or no_progress
        if not (count := prod(shape) * prod(self.tail)):
            return np.empty(shape + self.tail, object)
        check_size("the result", count, 0, value_bytes=40 if self.is_complex else 24)
        plain = self.plain(goal, progress, *arguments)

        def again(missed: Any) -> Objects:
            return self._refined([np.broadcast_to(x, shape)[missed] for x in arguments], goal, progress)

        if pairs := pairs_of(plain):
            found = self._in_pairs(pairs, arguments, threads, progress)
            return goal.completed(found, again, 2)
        bits = max(goal.bits, *(x.bits() for x in balls_of(plain).flat))
        with precision(bits):
            balls = self._in_arb(balls_of(plain), arguments, bits, progress)
        if (missed := ~goal.met(balls, bits).all(axis=(-2, -1))).any():
            balls[missed] = again(missed)
        return balls

    def _refined(self, arguments: Arguments, goal: Goal, progress: Progress) -> Objects:
        """Compute a flat list of items from ever narrower plain values."""
        rest = part_of(progress, LEFT_TO_ARB)

        def evaluate(chosen: Indices, bits: int) -> Objects:
            some, width = [x[chosen] for x in arguments], power_of_two(GUARD_BITS - bits)
            plain = balls_of(self.plain(Goal(width, 2 * width), rest, *some))
            return self._in_arb(plain, some, bits, rest)

        return refine_array(evaluate, np.arange(len(arguments[0])), goal, goal.bits + 2 * GUARD_BITS)

    def _in_arb(self, plain: Objects, arguments: Arguments, bits: int, progress: Progress) -> Objects:
        """Apply the rule at the working precision, which is `bits`."""
        check_size("the result", prod(plain.shape[1:]) * prod(self.tail), bits)
        out = np.empty(self.tail[::-1] + plain.shape[1:], object)
        return self._filled(out, self.rule(IN_ARB, *arguments), plain, 1, progress)

    def _in_pairs(self, plain: Pairs, arguments: Arguments, threads: int, progress: Progress) -> Pairs:
        from ktexact.special.pair_angles import as_pairs, sines_and_cosines

        with np.errstate(all="ignore"):
            rule = self.rule(Arithmetic(as_pairs, Pairs.sqrt, sines_and_cosines), *arguments)
        out = zeros(self.tail[::-1] + plain.shape[1:], self.is_complex)
        return self._filled(out, rule, plain, threads, progress)

    def _filled(self, out: Any, rule: Rule, plain: Form, threads: int, progress: Progress) -> Form:
        """Fill an array that has the axes (component, row, *items), and give it with the items first."""

        def fill(block: Block, _: Meter) -> None:
            table = parts_of(cast(Any, plain)[:, *block], self.is_complex)
            for place, parts in enumerate(rule.apply(table, *(in_block(block, x) for x in rule.weights))):
                out[place, :, *block] = as_complex(parts[0], parts[1]) if self.is_complex else parts[0]

        blocks = blocks_of(plain.shape[1:], _BLOCK // self.tail[0])
        run_pieces([partial(fill, block) for block in blocks], threads, partial(progress, "derivatives"))
        return rearranged(cast(Form, out), lambda x: np.moveaxis(x, (0, 1), (-1, -2)))
