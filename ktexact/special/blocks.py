"""Cut an array into blocks that are small enough for the processor's cache."""

from collections.abc import Iterator
from math import prod
from typing import Any

Block = tuple[slice, ...]


def blocks_of(shape: tuple[int, ...], size: int, first: tuple[int, ...] = ()) -> Iterator[Block]:
    """Halve an array until each block has at most `size` entries, or one.

    The axes on which the shape `first` is longer than 1 are cut before the others.
    """

    def halves(block: Block) -> Iterator[Block]:
        sizes = [part.stop - part.start for part in block]
        if prod(sizes) <= max(size, 1):
            yield block
            return
        axis = max(
            range(len(sizes)), key=lambda i: (bool(first) and first[i] > 1 and sizes[i] > 32, sizes[i])
        )
        middle = block[axis].start + sizes[axis] // 2
        for half in (slice(block[axis].start, middle), slice(middle, block[axis].stop)):
            yield from halves((*block[:axis], half, *block[axis + 1 :]))

    return halves(tuple(slice(0, n) for n in shape))


def in_block(block: Block, array: Any) -> Any:
    """Give the part of an array that broadcasts to a block."""
    last = block[len(block) - len(array.shape) :]
    return array[(*(part if n > 1 else slice(None) for part, n in zip(last, array.shape, strict=True)), ...)]
