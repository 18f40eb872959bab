"""The twist on the fast engine: one block for each part and order, then a cut of the highest degrees."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from ktexact.core.angles import angle_error, reduced
from ktexact.core.bands import Band, Bands
from ktexact.core.bundle import MOST_UPDATES, ORDERS, Bundle, twisted_bundle
from ktexact.core.cuts import last_kept, last_order, quantum_for, tallies_by_degree
from ktexact.core.ledger import Ledger
from ktexact.core.midpoints import Midpoints
from ktexact.core.parts import Part
from ktexact.core.tasks import Store, Task, batches, finished
from ktexact.core.tiles import Rectangle, Tile, Window, lay, pieces
from ktexact.exact.arrays import Floats
from ktexact.exact.balls import power_of_two, round_up, sqrt_down, sqrt_up
from ktexact.exact.numbers import PI, Exact
from ktexact.kernel.block import MAX_TIME, exponential
from ktexact.kernel.chain import Chain
from ktexact.kernel.clenshaw import SAFETY, Block
from ktexact.kernel.column_turn import BLOCK_COST
from ktexact.kernel.radix import Limbs
from ktexact.kernel.roots import LADDER, ROOT

# The highest orders cost the most, and would go to degrees that are cut. So they are dropped beforehand.
_ORDERS_SHARE = Fraction(7, 10)  # of the budget, with which the rest adds in squares
_BLOCKS_SHARE = Fraction(3, 4)  # of that rest
_CUT_SHARE = Fraction(3, 4)  # of what the blocks leave, for the degrees. The turn that follows gets the rest

_BUNDLED_DEGREES = 512  # below which the constants of all bundles are kept
_FRINGE = 40  # lines that a series has beyond its time, roughly


def twist_chain(order: int, spin: Fraction | None) -> Chain:
    """Describe the generator of one order's twist.

    Site i is degree order + i. Proof: proofs/fast-engine.md#twist-chain.
    """
    factors = ((LADDER, 0, 1), (LADDER, 2 * order, 1), (ROOT, 2 * order + 1, 2))
    if spin is None:
        return Chain(factors, None)
    states = int(2 * spin) + 1
    quantum = ((LADDER, states - 1 - order, -1), (LADDER, states + order, 1), (ROOT, states, 0))
    return Chain(factors + quantum, states - order)


class _Plan(NamedTuple):
    """What all the tasks of one twist share. `shift` and `share` are those of the ledger."""

    lmax: int
    rate: Fraction
    spin: Fraction | None
    shift: int
    share: float
    quantum: int
    bundled: bool


class _Report(NamedTuple):
    """What a task tells of its band: an error for each order, and a tally for each degree that it reaches."""

    part: Part
    orders: range
    errors: Floats
    degrees: range
    tallies: Limbs


def twist(
    midpoints: Midpoints,
    strength: Exact,
    spin: Fraction | None,
    budget: Fraction,
    store: Store,
    bundles: bool = False,
) -> tuple[Bands, Fraction]:
    """Twist the midpoints into bands, and bound the error within the budget.

    With `bundles`, a small state goes by those. Proof: proofs/fast-engine.md#twist.
    """
    midpoints = midpoints if midpoints.store == store.keeper else midpoints.gathered()
    lmax, norm = midpoints.lmax, midpoints.norm
    budget = min(budget, norm / 2)  # so that the result is not zero
    period = None if spin is None else PI * (4 * spin)
    rate, _, rate_error = reduced(strength, period, budget / (1024 * lmax * norm))
    if spin is not None:
        rate *= (2 * spin + 1) / (2 * spin)
    mmax, dropped = last_order(midpoints, budget * _ORDERS_SHARE)
    budget = sqrt_down(budget**2 - dropped**2) / Fraction(SAFETY)
    blocks = {part: range(part.parity, mmax + 1, 2) for part in sorted(midpoints.parts)}
    reach = 2 * math.ceil(abs(rate) * mmax) + 1000  # no block goes further
    sites = lmax + 1 + reach if spin is None else int(2 * spin) + 1
    ledger = Ledger(norm, midpoints.exponent, budget * _BLOCKS_SHARE, blocks, min(sites, 1 << 26))
    lines = math.ceil(abs(rate) * mmax) + _FRINGE
    bundled = bundles and lmax < _BUNDLED_DEGREES and lines * min(lmax + lines, sites) <= MOST_UPDATES / 2
    plan = _Plan(lmax, rate, spin, ledger.shift, ledger.share, quantum_for(budget / ledger.unit), bundled)

    speed = float(min(abs(rate), Fraction(MAX_TIME)))
    times = [int(m * speed) for m in range(mmax + 1)]
    costs = [BLOCK_COST + time * min(lmax - m + time // 8, sites) for m, time in enumerate(times)]
    sizes = [8 * ledger.limbs * min(lmax + 1 - m + time // 2, sites) for m, time in enumerate(times)]
    limits = (math.inf, math.inf) if bundled else store.limits(sum(costs) * len(blocks) / 2)
    groups = [
        (part, orders[span])
        for part, orders in blocks.items()
        for span in batches(costs[part.parity :: 2], sizes[part.parity :: 2], limits)
    ]
    windows = [Window(frozenset([p]), range(ms[0], lmax + 1), range(ms[0], ms[-1] + 1)) for p, ms in groups]
    tasks = (
        Task(partial(_twisted_band, plan, part, orders, midpoints.limbs[part]), inputs)
        for (part, orders), inputs in zip(groups, pieces(midpoints, windows), strict=True)
    )
    costs = [sum(costs[orders.start : orders.stop : 2]) for _, orders in groups]
    keep, tallies = store.keeps(sum(sizes) * len(blocks) / 2), np.zeros(lmax + 1, np.int64)

    def charged() -> Iterator[tuple[_Report, Any]]:
        nonlocal tallies
        for report, band in finished(store, tasks, costs, keep=keep):
            ledger.charge(report.part, report.orders, report.errors)
            if report.degrees.stop > len(tallies):
                tallies = np.append(tallies, np.zeros(report.degrees.stop, np.int64))
            tallies[report.degrees.start : report.degrees.stop] += report.tallies
            yield report, band

    if keep:
        tiles = [Tile(report.degrees, band) for report, band in charged()]
    else:
        whole = [Band.joined(band for _, band in own) for _, own in groupby(charged(), lambda r: r[0].part)]
        tiles = [Tile(band.degrees, band) for band in whole]

    error = ledger.total() + angle_error(rate_error, lmax, norm)
    unit = ledger.unit * power_of_two(plan.quantum)
    lmax, tail = last_kept(tallies, (budget - error) * _CUT_SHARE / unit)
    limbs = dict.fromkeys(midpoints.sheets, ledger.limbs)
    bands = Bands(lmax, ledger.exponent, limbs, round_up(norm + error), tiles, store.keeper if keep else None)
    return bands, sqrt_up(dropped**2 + (error + tail * unit) ** 2)


def _twisted_band(
    plan: _Plan, part: Part, orders: range, limbs: int, *inputs: list[Rectangle]
) -> tuple[_Report, Band]:
    degrees = range(orders[0], plan.lmax + 1)
    vectors = np.zeros((len(orders), limbs, len(degrees)), np.int64)
    lay(chain(*inputs), degrees, orders, vectors.transpose(1, 2, 0))
    band, errors = (_bundled_orders if plan.bundled else _twisted_orders)(plan, part, orders, vectors)
    return _Report(part, orders, errors, band.degrees, tallies_by_degree(band, plan.quantum)), band


def _twisted_orders(plan: _Plan, part: Part, orders: range, vectors: Limbs) -> tuple[Band, Floats]:
    """Twist vectors[order, limb, degree - orders[0]]. An order's bits must not depend on its neighbours."""
    stretches, errors = [], []
    for m, vector in zip(orders, vectors, strict=True):
        own = vector[:, m - orders[0] :].copy()
        result = exponential(Block(twist_chain(m, plan.spin), m * plan.rate, own, plan.shift, plan.share))
        stretches.append((m, m + result.first, result.vector))
        errors.append(result.error)
    return Band.of(part, stretches), np.array(errors)


def _bundled_orders(plan: _Plan, part: Part, orders: range, vectors: Limbs) -> tuple[Band, Floats]:
    """Twist all the orders of a part by bundles, whose first orders bear their errors.

    Proof: proofs/small-steps.md#bundle.
    """
    stretches, errors = [], np.zeros(len(orders))
    for i in range(0, len(orders), ORDERS):
        some, own = orders[i : i + ORDERS], vectors[i : i + ORDERS, :, 2 * i :]
        bundle, budget = Bundle(twist_chain, some[0], plan.rate, plan.spin), plan.share * math.sqrt(len(some))
        if (result := twisted_bundle(bundle, own, plan.shift, budget)) is None:
            return _twisted_orders(plan, part, orders, vectors)
        stretches += [(m, some[0], image) for m, image in zip(some, result[0].copy(), strict=True)]
        errors[i] = result[1]
    return Band.of(part, stretches), errors
