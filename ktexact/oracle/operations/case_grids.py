"""The grids of an audit's cases. A case names its grid by one word, in its field `grid`.

A bare kind, such as GL or nest, stands for the usual grid of the case's lmax. With sizes, as in GL_5_3 or
nest_4, the word names one grid at every lmax.
"""

from collections.abc import Callable
from math import prod
from typing import Any

from ktexact.special.grids import Grid, grid_named, ring_count

HEALPIX = ("healpix", "nest")


def grid_for(word: str, lmax: int) -> Grid:
    """Make a case's grid. The usual one is the smallest that resolves lmax, or has 2 nside <= lmax + 1."""
    kind, *sizes = word.split("_")
    if kind in HEALPIX:
        sizes = sizes or [str(1 << max(0, (lmax + 1).bit_length() - 2))]
        return grid_named(",".join(["healpix", *sizes, *["nest"] * (kind == "nest")]))
    if sizes:
        return grid_named(",".join([kind, *sizes]))
    if kind == "DH":
        return Grid.pyshtools(lmax, extend=False)
    return Grid.pyssht(lmax + 1, {"CC": "MWSS", "F1": "DH"}.get(kind, kind))


def map_request(*fields: str) -> Callable[[Any], tuple[Any, ...]]:
    """Make a row's `request`: the case's lmax, the name of its grid, and then these fields."""
    return lambda c: (c.lmax, grid_for(c.grid, c.lmax).name, *(getattr(c, name) for name in fields))


def map_seconds(c: Any) -> float:
    """Estimate what it costs to judge a case with the fields lmax, grid and perhaps spin_weight."""
    grid, fields = grid_for(c.grid, c.lmax), 3 if getattr(c, "spin_weight", 0) else 1
    points, sums = prod(grid.shape), c.lmax**2 * (6e-7 + 8e-10 * fields * ring_count(grid))
    return float(0.006 + sums + min(1e-5 * points, 0.04) + 3e-7 * points + 5e-5 * ring_count(grid))


def grid_word(kind: str, rings: int, points: int) -> str:
    """Name the grid with so many rings and so many points on each. For HEALPix `rings` is its nside."""
    if kind in HEALPIX:
        return f"{kind}_{1 << rings.bit_length() - 1 if kind == 'nest' else rings}"
    return f"{kind}_{max(rings, 1 + (kind == 'CC'))}_{points}"
