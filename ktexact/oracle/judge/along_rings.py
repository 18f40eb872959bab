"""What a wrong map looks like as a Fourier series in phi. This is observed in doubles, and is not proven."""

from fractions import Fraction
from math import prod

import numpy as np

from ktexact.oracle.judge.axes import order_axis
from ktexact.oracle.judge.departure import Departure, View, located
from ktexact.oracle.judge.limit import Limit
from ktexact.oracle.judge.patterns import simple_fit
from ktexact.special.grids import Grid, ring_order, rings_of

_RINGS = 16  # that are looked at
_FEWEST = 4  # points on a ring


@np.errstate(all="ignore")
def along_rings(grid: Grid, departure: Departure, degree: int) -> list[str]:
    """Say which orders are wrong on the longest wrong rings of one map, and how, if that is simple."""
    if grid.name == "points" or not len(wrong := departure.some_wrong):
        return []
    size, (counts, _, starts, _) = prod(grid.shape), rings_of(grid)
    first = wrong[np.argmax(departure.sizes[wrong])] // size * size  # of the map with a large error
    own, order = wrong[wrong // size * size == first] - first, ring_order(grid)
    rings = np.unique(np.searchsorted(starts, own if order is None else order[own], "right") - 1)
    count = int(counts[rings].max())
    rings = rings[counts[rings] == count]
    rings = rings[:: 1 + len(rings) // _RINGS]
    places = starts[rings, None] + np.arange(count)
    places = first + (places if order is None else np.argsort(order)[places])
    got, true = departure.got(places), departure.true(places)
    limit = Limit(Fraction(np.max(departure.allowed(places))))
    orders = np.fft.fftfreq(count, 1 / count).round().astype(int)
    held = (orders >= 0) | (2 * orders == -count) | bool(got.imag.any() or true.imag.any())
    orders = orders if held.all() else abs(orders)
    got, true = (np.fft.fft(x) / count for x in (got, true))

    # Orders past half the ring's length fold onto others, so those that are free of that come first.
    unfolded = held & (abs(orders) < count - degree)
    for chosen in filter(np.any, (unfolded, held)) if count >= _FEWEST else ():
        series = Departure.of_doubles(got[:, chosen], true[:, chosen], limit)
        if series.wrong.any():
            view = View(series, [order_axis(orders[chosen])], lambda k: "a term")
            region = located(view, np.ones(series.shape, bool))[0]
            found = simple_fit(view, region) or ([region.only()] if region.parts else [])
            lead = f"observed on {len(rings)} wrong ring{'s' * (len(rings) > 1)}, as a Fourier series in phi"
            return [f"{lead}: {text}" for text in found]
    return []
