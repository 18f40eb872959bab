"""Mistakes at beta = 0 or pi, where a code that finds Euler angles has only their sum or their difference."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ktexact.exact.arrays import Mask
from ktexact.oracle.judge.mistakes import Mistake, doubles, solving
from ktexact.oracle.judge.problem import P
from ktexact.special.arguments import as_exact

_NEAR = 1e-7  # sin(beta), below which an arccosine of doubles gives 0 or pi


def is_locked(p: P) -> Mask:
    """Find the rotations, given as angles, quaternions or matrices, whose beta is about 0 or pi."""
    pole, across = (1, [0, 2]) if p.convention.polar_y else (2, [0, 1])
    if hasattr(p, "beta"):
        return np.asarray(abs(np.sin(doubles(p.beta))) < _NEAR)
    if hasattr(p, "matrix"):
        return np.asarray(abs(doubles(p.matrix)[..., across, pole]).max(-1) < _NEAR)
    sizes = abs(doubles(p.quaternion))
    halves = sizes[..., [0, 1 + pole]].max(-1), sizes[..., 1:][..., across].max(-1)
    return np.asarray(np.minimum(*halves) < _NEAR * np.maximum(*halves))


def gimbal_mistakes(p: P) -> list[Mistake]:
    """List what may become of the turn about the pole, if some rotation has such a beta."""
    name = "at beta = 0 or pi the turn about the pole "
    mistakes = [
        solving(name + "has the other sign, as when an arccosine finds it", "gimbal", partial(_turned, -1)),
        solving(name + "is lost, as when atan2(0, 0) finds it", "gimbal", partial(_turned, 0)),
    ]
    return [replace(x, harmless=True) for x in mistakes] if is_locked(p).any() else []


def _turned(sign: int, p: P) -> dict[str, Any]:
    """Multiply the turn about the pole by -1 or 0, where beta is 0 or pi."""
    locked, polar_y = is_locked(p), p.convention.polar_y
    if hasattr(p, "beta"):
        return {x: np.where(locked, sign * getattr(p, x), getattr(p, x)) for x in ("alpha", "gamma")}
    # The turn by beta is about y, or under e3nn about x. A mirror reverses the turn about the pole.
    mirror, pole, hinge = (np.array([1, 1, -1]), 1, 0) if polar_y else (np.array([1, -1, 1]), 2, 1)
    signs: Any
    if hasattr(p, "matrix"):
        name, values, locked = "matrix", p.matrix, locked[..., None, None]
        is_flipped = doubles(values)[..., pole, pole, None, None] < 0
        signs = np.outer(mirror, mirror)
        plain = np.where(is_flipped, np.diag(2 * np.eye(3)[hinge] - 1), np.eye(3))
    else:
        name, values, locked = "quaternion", p.quaternion, locked[..., None]
        sizes = abs(doubles(values))
        is_flipped = sizes[..., [0, 1 + pole]].max(-1) < sizes.max(-1)
        signs, plain = np.append(1, -mirror), np.eye(4)[(1 + hinge) * is_flipped]
    if values.dtype == object:
        signs, plain = signs.astype(object), as_exact(plain)
    return {name: np.where(locked, values * signs if sign else plain, values)}
