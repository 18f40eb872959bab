"""One twist or one rotation of a state: an engine moves the midpoints, and the bounds follow here."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Protocol

from ktexact.core.bands import Bands
from ktexact.core.midpoints import Midpoints, blank_sheet
from ktexact.core.parts import Part
from ktexact.core.stages import Factor, Rotation
from ktexact.core.state import State
from ktexact.exact import balls
from ktexact.exact.errors import LimitError, NoBoundError
from ktexact.exact.limits import MAX_DEGREE
from ktexact.exact.numbers import Exact


class Engine(Protocol):
    """What moves midpoints.

    Each method returns midpoints and a bound, within the budget, on their distance from the true image.
    """

    def twist(
        self, midpoints: Midpoints, strength: Exact, spin: Fraction | None, budget: Fraction, /
    ) -> tuple[Midpoints | Bands, Fraction]:
        """Twist the midpoints, classically or at this spin."""

    def rotate(
        self, source: Midpoints | Bands, alpha: Exact, beta: Exact, gamma: Exact, budget: Fraction, /
    ) -> tuple[Midpoints, Fraction]:
        """Rotate the midpoints by R_z(alpha) R_y(beta) R_z(gamma)."""

    def parts_after(
        self, parts: frozenset[Part], alpha: Exact, beta: Exact, gamma: Exact, /
    ) -> frozenset[Part]:
        """Give at least the parts that the true rotation can fill from these."""


def gradient_growth(strength: Exact) -> Fraction:
    """Bound the factor by which one twist can enlarge the L2 norm of a gradient.

    A twist is a shear of strength at most |twist|, and this is that shear's larger singular value.
    Proof: proofs/energy.md#shear.
    """
    size = (abs(strength.scaled(-balls.BOUND_BITS)) + 1) * balls.power_of_two(-balls.BOUND_BITS)
    return (size + balls.sqrt_up(size * size + 4)) / 2


def twisted(
    state: State,
    strength: Exact,
    spin: Fraction | None,
    budget: Fraction,
    engine: Engine,
    cut: int | None = None,
) -> State:
    """Twist a state, and add the engine's error to its radius. Keep only the degrees up to `cut`, if given.

    With a spin j, the caller has checked that the true density ends at degree 2j or before.
    Proof: proofs/density.md#cut-twist.
    """
    state, bands = _twisted(state, strength, spin, budget, engine)
    if bands is not None:
        if cut is not None:  # whole sheets could be far larger. Bands need at least one degree
            bands = replace(bands, lmax=min(bands.lmax, max(cut, 1)))
        state = replace(state, midpoints=_within_limit(bands).midpoints())
    return state if cut is None else state.truncated(cut)


def twisted_and_rotated(
    state: State,
    strength: Exact,
    spin: Fraction | None,
    rotation: Rotation,
    budgets: Sequence[Fraction],
    engines: Sequence[Engine],
) -> State:
    """Apply `twisted` and then `rotated_by`, and make no sheets for the state between them.

    The rotation also gets what the twist leaves of its budget. Proof: proofs/density.md#radii-add.
    """
    most = state.error + budgets[0] + budgets[1]
    state, bands = _twisted(state, strength, spin, budgets[0], engines[0])
    left = most - state.error
    if bands is None:
        return rotated_by(state, rotation, left, engines[1])
    return _moved(state, *_image(_within_limit(bands), rotation, left, engines[1]), left)


def _within_limit(bands: Bands) -> Bands:
    if bands.lmax > MAX_DEGREE:
        raise LimitError(f"this twist reaches degree {bands.lmax}, past the limit of {MAX_DEGREE}")
    return bands


def _twisted(
    state: State, strength: Exact, spin: Fraction | None, budget: Fraction, engine: Engine
) -> tuple[State, Bands | None]:
    """If bands come with the state, they stand for its midpoints, which are still the old ones."""
    if strength.is_zero() or state.is_constant:
        return state, None
    if spin is None:
        band = None
        energy = None if state.energy is None else state.energy * gradient_growth(strength) ** 2
    else:
        band = int(2 * spin)
        energy = band_energy(band, state)
    state = replace(state, band=band, energy=energy and balls.round_up(energy))
    if not state.midpoints.power():
        return state, None
    image, error = engine.twist(state.midpoints, strength, spin, budget)
    if isinstance(image, Bands):
        return _moved(state, state.midpoints, error, budget), image
    return _moved(state, image, error, budget), None


def band_energy(band: int, state: State) -> Fraction:
    """Bound the energy at this norm, up to this degree. Proof: proofs/energy.md#band-limited."""
    return band * (band + 1) * (state.midpoints.norm + state.error) ** 2


def rotated(state: State, alpha: Exact, beta: Exact, gamma: Exact, budget: Fraction, engine: Engine) -> State:
    """Rotate a state by R_z(alpha) R_y(beta) R_z(gamma), and add the engine's error to its radius."""
    factors = Factor("z", gamma), Factor("y", beta), Factor("z", alpha)
    return rotated_by(state, Rotation(factors), budget, engine)


def rotated_by(state: State, rotation: Rotation, budget: Fraction, engine: Engine) -> State:
    """Rotate a state by a product of turns, at the cost of one, and add the error to its radius."""
    if state.is_constant:
        return state
    midpoints = state.midpoints
    if midpoints.power():
        return _moved(state, *_image(midpoints, rotation, budget, engine), budget)
    zeros = midpoints.changed(partial(_zeros, _parts_after(midpoints.parts, rotation, engine)), trims=True)
    return _moved(state, zeros, Fraction(0), budget)


def _image(
    source: Midpoints | Bands, rotation: Rotation, budget: Fraction, engine: Engine
) -> tuple[Midpoints, Fraction]:
    """Rotate nonzero midpoints, and bound the error. Proof: proofs/tops.md#composed-rotation."""
    if (angles := rotation.exact_angles()) is not None:
        return engine.rotate(source, *angles, budget)
    speed = source.lmax * source.norm  # bounds how fast a turn moves them
    angles, off = rotation.angles(budget / (64 * speed))
    image, error = engine.rotate(source, *angles, budget * Fraction(31, 32))
    return _on_parts(image, _parts_after(source.parts, rotation, engine)), error + off * speed


def _parts_after(parts: frozenset[Part], rotation: Rotation, engine: Engine) -> frozenset[Part]:
    """Give at least the parts that the true rotation can fill. Proof: proofs/tops.md#composed-rotation."""
    if (angles := rotation.exact_angles()) is not None:
        return engine.parts_after(parts, *angles)
    for factor in rotation.factors:
        parts = _parts_after(parts, Rotation((factor,)), engine)
    return parts


def _on_parts(midpoints: Midpoints, parts: frozenset[Part]) -> Midpoints:
    """Keep just these parts, with a sheet of zeros for each that is missing."""
    return midpoints if parts == midpoints.parts else midpoints.changed(partial(_slab_on_parts, parts))


def _slab_on_parts(parts: frozenset[Part], slab: Midpoints) -> Midpoints:
    sheets = {**_zeros(parts - slab.parts, slab).sheets, **slab.sheets}
    return replace(slab, sheets={part: sheets[part] for part in sorted(parts)})


def _zeros(parts: frozenset[Part], slab: Midpoints) -> Midpoints:
    return replace(slab, sheets={p: blank_sheet(1, slab.lmax, p.parity, slab.first) for p in sorted(parts)})


def _moved(state: State, midpoints: Midpoints, error: Fraction, budget: Fraction) -> State:
    """The maps are unitary, so errors only add. Proof: proofs/density.md#radii-add."""
    error = balls.round_up(error)
    if not error <= budget:
        raise NoBoundError("a step could not be bounded within its share of the tolerance")
    return replace(state, midpoints=midpoints, error=state.error + error)
