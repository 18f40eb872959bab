"""One step of the top, and how the budget of a call is shared among its steps."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ktexact.core.moves import Engine, band_energy, rotated_by, twisted, twisted_and_rotated
from ktexact.core.stages import Rotation, Stage, twists_of
from ktexact.core.state import State
from ktexact.exact.balls import round_up, sqrt_down, sqrt_up
from ktexact.exact.numbers import Exact

_TWIST_SHARE = Fraction(3, 4)  # of a step's budget: it is the twists that drop degrees


def budget_for(state: State, tolerance: Fraction) -> Fraction:
    """Give what a run may add to the radius: nearly the tolerance times the least norm that the l >= 1 part
    can have.

    The rest is room for the rounding of exact input and of printed radii. Where the radius leaves that norm
    near zero, 2^-20 of the midpoints' norm stands in for it.
    """
    power = state.midpoints.power()
    return tolerance * max(sqrt_down(power) - state.error, sqrt_up(power) / 2**20) * Fraction(63, 64)


def step_share(step: int, steps: int, *, equal: bool = False) -> Fraction:
    """Give one step's share of the budget.

    Most of the budget goes to the last steps, which cost the most, unless all get `equal` shares.
    Proof: proofs/density.md#radii-add.
    """
    if equal:
        return Fraction(999, 1000 * steps)
    return Fraction(83, 100 * (steps - step + 1) ** 4) + Fraction(1, 10 * steps)


def stepped(
    state: State,
    stages: Sequence[Stage],
    spin: Fraction | None,
    budget: Fraction,
    engines: Sequence[Engine],
    cuts: Sequence[int | None],
) -> State:
    """Apply one step of a top to a state, with an engine for each stage.

    `cuts` has an entry for each twist: the degree at which the state is cut after it, or None.
    The twists share 3/4 of the budget, and the rotations the rest. Proof: proofs/density.md#radii-add.
    """
    twists, later_cuts, k = len(twists_of(stages)), iter(cuts), 0
    for_twist = budget * _TWIST_SHARE / twists
    for_rotation = budget * (1 - _TWIST_SHARE) / max(len(stages) - twists, 1)
    while k < len(stages):
        stage, following = stages[k], stages[k + 1] if k + 1 < len(stages) else None
        if isinstance(stage, Rotation):
            state = rotated_by(state, stage, for_rotation, engines[k])
        elif (cut := next(later_cuts)) is not None:
            state = _cut_twist(state, stage.strength, spin, for_twist, engines[k], cut)
        elif isinstance(following, Rotation):
            budgets = for_twist, for_rotation
            state = twisted_and_rotated(state, stage.strength, spin, following, budgets, engines[k : k + 2])
            k += 1
        else:
            state = twisted(state, stage.strength, spin, for_twist, engines[k])
        k += 1
    return state


def _cut_twist(
    state: State, strength: Exact, spin: Fraction | None, budget: Fraction, engine: Engine, cut: int
) -> State:
    """Twist a state, and keep its degrees up to the cut. Proof: proofs/density.md#cut-twist."""
    state = replace(state, midpoints=state.midpoints.to_order(cut))
    state = twisted(state, strength, spin, budget, engine, cut)
    energy = round_up(band_energy(cut, state))
    return replace(state, energy=min(energy, state.energy or energy))
