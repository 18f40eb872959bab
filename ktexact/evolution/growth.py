"""The growth of a density's degree over hundreds of steps, by sampling. Nothing here is certified."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ktexact.core.midpoints import Midpoints
from ktexact.exact.arrays import Floats
from ktexact.exact.errors import InputError, LimitError, NoBoundError
from ktexact.exact.mode import in_default_mode
from ktexact.inputs.parse import integer_of
from ktexact.inputs.point_values import PointValues
from ktexact.inputs.top import Top
from ktexact.orbits.certified import require_classical
from ktexact.orbits.float_map import FloatMap
from ktexact.orbits.pairs import doubled_means, predicted_gains
from ktexact.orbits.statistics import Estimate, seed_of
from ktexact.special.pieces import Meter, run_pieces
from ktexact.states.density import Density, whole_state
from ktexact.support.machine import Progress, no_progress, thread_count

PAIRS = 100_000
MIN_PAIRS, MAX_PAIRS = 1000, 100_000_000
MAX_STEPS = 100_000
_GROUPS = 50  # independent estimates, whose scatter gives the sampling errors
_PAIRS_AN_ORBIT = 20  # the predicted rate takes one long orbit for so many pairs
_HITS = 200  # pairs that must fall where the density is large
_COARSEST = 100  # the radius may be one part in so many of the norm


@in_default_mode
@dataclass(frozen=True, eq=False, repr=False)
class EntropyGrowth:
    """Twice the mean log degree of a density at each step, from random points. It is NOT certified.

    The entropy S stays near 2 <H> wherever both are known, unless the top keeps an axis. `predicted_rate` is
    twice the Lyapunov exponent, weighted by the part of the density that mixes, and `mixing_share` is that
    part's share of the variance. Each row of `groups` is an independent estimate of 2 <H> at every step.
    """

    groups: Floats
    pairs: int
    predicted_rate: Estimate
    mixing_share: Estimate

    @property
    def steps(self) -> int:
        """The last step."""
        return int(self.groups.shape[1]) - 1

    @property
    def values(self) -> Floats:
        """The estimates of 2 <H> after 0, 1, ... steps."""
        return np.asarray(self.groups.mean(axis=0))

    @property
    def errors(self) -> Floats:
        """The standard sampling errors of `values`. Those of neighbouring steps are correlated."""
        return np.asarray(self.groups.std(axis=0, ddof=1) / math.sqrt(len(self.groups)))

    @property
    def rate(self) -> Estimate:
        """The gain of 2 <H> in a step, over the second half of the steps."""
        return self.rate_between(self.steps // 2, self.steps)

    def rate_between(self, first: int, last: int) -> Estimate:
        """Estimate the gain of 2 <H> in a step, as its least-squares slope from one step to a later one."""
        first, last = integer_of(first, "first"), integer_of(last, "last")
        if not 0 <= first < last <= self.steps:
            raise InputError(f"a rate needs 0 <= first < last <= {self.steps}, not {first} and {last}")
        offsets = np.arange(first, last + 1) - (first + last) / 2
        return Estimate.of((self.groups[:, first : last + 1] * offsets).sum(axis=1) / (offsets**2).sum())

    def to_json(self) -> dict[str, Any]:
        """Give the statistics as plain data, each beside its sampling error."""
        summary: dict[str, Any] = {"certified": False, "pairs": self.pairs}
        for name in ("rate", "predicted_rate", "mixing_share"):
            summary[name], summary[f"{name}_error"] = getattr(self, name)
        return summary | {"values": self.values.tolist(), "errors": self.errors.tolist()}

    def __repr__(self) -> str:
        seen, predicted = ("{:.3f} +- {:.3f}".format(*rate) for rate in (self.rate, self.predicted_rate))
        return f"<EntropyGrowth of {self.steps} steps, not certified: gains {seen}, predicted {predicted}>"


@in_default_mode
def entropy_growth(
    density: Density | str,
    top: Top,
    steps: int,
    *,
    pairs: int = PAIRS,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> EntropyGrowth:
    """Estimate twice the mean log degree after each step, and predict its gain from Lyapunov exponents.

    It follows random pairs of points in floating point, so a late step costs no more than an early one, and
    nothing is certified. Four times the pairs halve the sampling errors. The result depends on the seed, and
    not on the number of threads. `Density.mean_log_degree` encloses <H> for the steps that `evolve` reaches.
    """
    require_classical(top)
    steps, pairs, seed = integer_of(steps, "steps"), integer_of(pairs, "pairs"), seed_of(seed)
    if steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}. To go backward, give the inverse top")
    if pairs < MIN_PAIRS:
        raise InputError(f"pairs must be at least {MIN_PAIRS}, not {pairs}: fewer give no sampling error")
    if steps > MAX_STEPS or pairs > MAX_PAIRS:
        raise LimitError(f"one run takes at most {MAX_STEPS} steps and {MAX_PAIRS} pairs")
    back, workers, report = FloatMap.of(top.inverse()), thread_count(threads), progress or no_progress
    values = PointValues.of(_midpoints(density), report)
    if pairs < _HITS * values.fourth_moment:
        raise InputError(
            f"this density fills only about 1/{values.fourth_moment:.0f} of the sphere, so {pairs} random "
            f"pairs would miss it. Ask for at least {1000 * math.ceil(_HITS * values.fourth_moment / 1000)}"
        )
    groups, (gains, shares) = np.empty((_GROUPS, steps + 1)), np.empty((2, _GROUPS))

    def group(number: int, meter: Meter) -> None:
        random, count = np.random.default_rng([seed, number]), (pairs + number) // _GROUPS
        predicted = predicted_gains(values, back, count // _PAIRS_AN_ORBIT, random)
        gains[number], shares[number] = (x.mean() for x in predicted)
        for step, mean in enumerate(doubled_means(values, back, steps, count, random)):
            groups[number, step] = mean
            meter(step / steps)

    run_pieces([partial(group, k) for k in range(_GROUPS)], workers, partial(report, "pairs of points"))
    return EntropyGrowth(groups, pairs, Estimate.of(gains), Estimate.of(shares))


def _midpoints(density: Density | str) -> Midpoints:
    """Give the midpoints of a density that they describe well enough to stand for it at points."""
    density = Density.from_expression(density) if isinstance(density, str) else density
    if not isinstance(density, Density):
        raise InputError(f"the growth needs a Density or an expression, not {type(density).__name__}")
    state = whole_state(density, "its growth")
    if state.is_constant:
        raise NoBoundError("a constant density has no entropy, and does not change")
    if (_COARSEST * state.error) ** 2 >= state.midpoints.power():
        raise NoBoundError(
            f"this density has no values at points: its radius is over 1/{_COARSEST} of its part with "
            "l >= 1. Compute it to a finer tolerance"
        )
    return state.midpoints
