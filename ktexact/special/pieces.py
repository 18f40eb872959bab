"""The pieces of one large call: its blocks, their shares of the progress, and running them on threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from math import prod
from threading import Event
from typing import Any, TypeVar

import numpy as np

from ktexact.exact.mode import in_default_mode
from ktexact.support.machine import Progress, part_of

Item = TypeVar("Item")
Block = tuple[slice, ...]
Meter = Callable[[float], None]  # is called with the finished fraction

_REPORT_SECONDS = 0.1


def blocks_of(shape: tuple[int, ...], size: int, first: tuple[int, ...] = ()) -> Iterator[Block]:
    """Halve an array until each block has at most `size` entries, or one.

    The axes on which the shape `first` is longer than 1 are cut before the others.
    """

    def halves(block: Block) -> Iterator[Block]:
        sizes = [part.stop - part.start for part in block]
        if prod(sizes) <= max(size, 1):
            yield block
            return
        keys = [(bool(first) and first[i] > 1 and n > 32, n) for i, n in enumerate(sizes)]
        axis = keys.index(max(keys))
        middle = block[axis].start + sizes[axis] // 2
        for half in (slice(block[axis].start, middle), slice(middle, block[axis].stop)):
            yield from halves((*block[:axis], half, *block[axis + 1 :]))

    return halves(tuple(slice(0, n) for n in shape))


def in_block(block: Block, array: Any) -> Any:
    """Give the part of an array that broadcasts to a block."""
    last = block[len(block) - len(array.shape) :]
    return array[(*(part if n > 1 else slice(None) for part, n in zip(last, array.shape, strict=True)), ...)]


def in_turn(items: Sequence[Item], progress: Progress | None, label: str) -> Iterator[tuple[Item, Progress]]:
    """Yield each item with an equal share of the progress, and report when the caller has done with it."""
    for place, item in enumerate(items):
        report = part_of(progress, label, place / len(items), (place + 1) / len(items))
        yield item, report
        report("", 1.0)


def run_pieces(pieces: Sequence[Callable[[Meter], None]], threads: int, meter: Meter) -> None:
    """Call each piece, with a meter of its own that it should call often, since an interrupt ends it there.

    Pieces write their results in place. They must not use Arb, whose precision the caller's thread may hold.
    """
    fractions, stopping = [0.0] * len(pieces), Event()
    alone = threads == 1 or len(pieces) < 2

    @in_default_mode
    def run(place: int) -> None:
        def hear(fraction: float) -> None:
            if stopping.is_set():
                raise CancelledError
            fractions[place] = fraction
            if alone:
                meter((place + fraction) / len(pieces))

        with np.errstate(all="ignore"):  # a bound covers each underflow, and an overflow shows in a radius
            pieces[place](hear)
        hear(1.0)

    if alone:
        for place in range(len(pieces)):
            run(place)
        return
    pool = ThreadPoolExecutor(threads, "ktexact")
    try:
        pending = {pool.submit(run, place) for place in range(len(pieces))}
        while pending:
            done, pending = wait(pending, _REPORT_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            meter(sum(fractions) / len(pieces))
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
