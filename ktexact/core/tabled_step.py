"""A step whose degrees are bounded, by a spin or by a cut, as a product with a table for each stage."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np

from ktexact.core.midpoints import Midpoints
from ktexact.core.moves import Engine, gradient_growth, rotated_by, twisted
from ktexact.core.parts import Part, images_about_y
from ktexact.core.stages import Rotation, Stage, twists_of
from ktexact.core.state import Constant, State
from ktexact.core.tables import Space, Table, tabulate
from ktexact.exact.balls import round_up, sqrt_up
from ktexact.exact.mode import check_mode
from ktexact.kernel.radix import Limbs


class TabledStep:
    """The step that cuts at degree lmax after each twist. With lmax = 2 * spin that is the whole step.

    It adds about `allowed` times the norm to the radius, at most. The engine makes each table when it is
    first needed.
    """

    def __init__(
        self, stages: Sequence[Stage], spin: Fraction | None, lmax: int, allowed: Fraction, engine: Engine
    ) -> None:
        self._stages, self._spin, self._lmax, self._engine = stages, spin, lmax, engine
        self._allowed = allowed / len(stages)
        self._growth = round_up(Fraction(math.prod(gradient_growth(a) ** 2 for a in twists_of(stages))))
        self._space = cache(partial(Space, lmax=lmax))
        self._tables: dict[tuple[int, frozenset[Part]], Table] = {}

    def __call__(self, state: State, budget: Fraction) -> State | None:
        """Apply the step to a state that ends at lmax or before. Give None if the budget does not suffice.

        Proof: proofs/small-steps.md#tabled-step.
        """
        check_mode()
        midpoints, space = state.midpoints.gathered(), self._space(state.midpoints.parts)
        vector, exponent, added = space.vector(midpoints), midpoints.exponent, Fraction(0)
        for k, stage in enumerate(self._stages):
            if not (norm := space.norm(vector, exponent)):
                return None
            if (table := self._tables.get((k, space.parts))) is None:
                before, after = (partial(_group, stage, moved) for moved in (False, True))
                table = tabulate(partial(self._moved, stage), space, before, self._allowed, after)
                self._tables[k, space.parts] = table
            vector, exponent = table.times(vector, exponent, norm)
            space, added = table.target, added + table.rate * norm
        if not (added := round_up(added)) <= budget:
            return None
        error = state.error + added
        energy = self._lmax * (self._lmax + 1) * (space.norm(vector, exponent) + error) ** 2
        if self._spin is None and state.energy is not None:
            energy = min(energy, state.energy * self._growth)
        return State(space.midpoints(vector, exponent), state.constant, error, round_up(energy), self._lmax)

    def _moved(self, stage: Stage, probe: Midpoints, budget: Fraction) -> tuple[Midpoints, Fraction]:
        """A twist treats all parts of one parity alike, so one stands for them all.

        The image may then have entries at order 0 that a part excludes. `tabulate` drops them.
        Proof: proofs/small-steps.md#tabled-step.
        """
        if isinstance(stage, Rotation):
            state = rotated_by(self._exact(probe), stage, budget, self._engine)
            return state.midpoints, state.error
        alike = {part: sorted(p for p in probe.parts if p.parity == part.parity) for part in probe.parts}
        sheets = {parts[0]: np.max([probe.sheets[p] for p in parts], axis=0) for parts in alike.values()}
        copies = sqrt_up(Fraction(max(map(len, alike.values()))), 8)
        state = self._exact(Midpoints(self._lmax, 0, dict(sorted(sheets.items()))))
        state = twisted(state, stage.strength, self._spin, budget / copies, self._engine, self._lmax)
        image = state.midpoints
        sheets = {part: image.sheets[parts[0]] for part, parts in alike.items()}
        return Midpoints(image.lmax, image.exponent, sheets), copies * state.error

    def _exact(self, probe: Midpoints) -> State:
        return State(probe, Constant(), Fraction(0), None, self._lmax)


def _group(stage: Stage, moved: bool, part: Part, degrees: Limbs, orders: Limbs) -> Limbs:
    """Number the groups of entries that a stage keeps apart, before it or once they are `moved`.

    Proof: proofs/small-steps.md#tabled-step.
    """
    if not isinstance(stage, Rotation):
        return 4 * orders + 2 * part.imaginary + (part.sign > 0)
    if [factor.axis for factor in stage.factors] != ["y"]:
        return 2 * degrees + part.imaginary
    images = images_about_y(part, stage.factors[0].angle)
    parity = len(images) == 1 and (part if moved else images[0]).parity
    return 8 * degrees + 4 * parity + 2 * part.imaginary + (part.sign > 0)
