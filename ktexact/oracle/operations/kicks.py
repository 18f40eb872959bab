"""The parameters of an evolution, and what the whole true density says about a result of few degrees."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import accumulate, islice
from typing import Any

from ktexact.evolution.reach import twist_reach
from ktexact.evolution.steps import evolve, trajectory
from ktexact.exact.errors import LimitError
from ktexact.inputs.moves import Twist
from ktexact.oracle.judge.density_problem import engine_for, norm_beyond, norm_of
from ktexact.oracle.judge.half_steps import half_steps
from ktexact.oracle.judge.mistakes import approximate, varied
from ktexact.oracle.operations.step import Step
from ktexact.states.density import Density
from ktexact.support.machine import Progress

FARTHEST_DEGREE = 1500  # where it is not the reference, the true density is followed no further than this


class Steps(Step):
    """The steps of a density, with the degree at which each twist is cut."""

    steps: int
    spin: Fraction | None
    cut: int | None
    misread: Callable[[Density], Density] | None

    def degrees(self, start: int, end: int | None) -> list[float]:
        """About how far each step must go, from a first degree, and to a last one if no more is wanted."""
        count, twists = min(abs(self.steps), 1000), [approximate(vars(self)[x]) for x in self.names(Twist)]
        last = min(1e9 if self.cut is None else self.cut, 1e9 if self.spin is None else 2 * float(self.spin))

        def reached(first: float) -> list[float]:
            return [
                *accumulate(
                    range(count), lambda l, _: min(reduce(twist_reach, twists, l), last), initial=first
                )
            ]

        return list(map(min, reached(float(start)), reversed(reached(float(last if end is None else end)))))

    def engine(self, start: int, end: int | None) -> str:
        return engine_for(sum(l**3 for l in self.degrees(start, end)) ** (1 / 3))

    def evolved(self, initial: Density, tolerance: Fraction, up_to: int | None, progress: Any) -> Density:
        """Take these steps, with the engine that suits their degrees."""
        options: dict[str, Any] = {"up_to": up_to, "truncate_at": self.cut, "progress": progress}
        top, engine = self.top(self.spin), self.engine(initial.lmax, up_to)
        return evolve(initial, top, self.steps, tolerance=tolerance, engine=engine, **options)


def _twisted_states(initial: Density, p: Steps, tolerance: Fraction) -> Iterator[Density]:
    """Yield the true density at the start, and then after each twist."""
    yield initial
    engine, moves = varied(p, cut=None).engine(initial.lmax, None), half_steps(p.top(p.spin), p.steps, None)
    state = initial
    for top in filter(None, (move.top for move in moves)):
        is_twist = isinstance(top.moves[0], Twist)
        if is_twist and state is not initial and state.lmax > FARTHEST_DEGREE:
            raise LimitError("the true density is out of range")
        state = evolve(state, top, 1, tolerance=tolerance / len(moves), engine=engine)
        if is_twist:
            yield state


def true_if_near(
    initial: Density, p: Steps, tolerance: Fraction, progress: Progress | None
) -> Density | None:
    """The whole true density, for steps with no cut, unless it is far out of range."""
    top, engine = p.top(p.spin), p.engine(initial.lmax, None)
    with suppress(LimitError):
        states = trajectory(initial, top, p.steps, tolerance=tolerance, engine=engine, progress=progress)
        for step, state in enumerate(states):
            if 0 < step < abs(p.steps) and state.lmax > FARTHEST_DEGREE:
                return None
        return state
    return None


def sufficient_cut(initial: Density, p: Steps, limit: Fraction, *, padded: bool) -> str:
    """A degree at which a cut costs at most half the limit. A `padded` result is judged past its cut too.

    Proof: proofs/oracle.md#sufficient-cut
    """
    twists = max(len(p.names(Twist)) * abs(p.steps), 1)
    allowed = limit / 2 * norm_of(initial).lower
    tolerance = min(max(limit / (16 * twists), Fraction(1, 10**30)), Fraction(1, 1000))
    with suppress(LimitError):
        states = list(islice(_twisted_states(initial, p, tolerance), twists + padded))
        degrees = range(max(state.lmax for state in states) + 1)
        cut = bisect_left(
            degrees, True, key=lambda l: sum(norm_beyond(x, l).upper for x in states) <= allowed
        )
        if cut in degrees:
            return f"degree {cut} would do"
    return "no degree within reach is proven to do"
