"""Read and write classed.txt, which says of each survivor of the sweep why it does no harm.

Each level of that file is indented further: a unit, a class with its reason, a line of the source, a change.
"""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from tests.mutants.operators import name_of

FILE = Path(__file__).with_name("classed.txt")
_STEP = "  "


class Label(NamedTuple):
    kind: str
    reason: str


def rows():
    """Yield the unit, the label, the line and the change of each survivor."""
    path = []
    for row in FILE.read_text().splitlines():
        if row and not row.startswith("#"):
            path[(len(row) - len(row.lstrip())) // len(_STEP) :] = [row.strip()]
            if len(path) == 4:
                yield path[0], Label(*path[1].split(": ", 1)), path[2], path[3]


def labels():
    """The label of each survivor, by its name."""
    return {name_of(unit, line, change): label for unit, label, line, change in rows()}


def text_of(labelled):
    """The rows of the file for these labels, which are by name."""
    tree = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for name, label in labelled.items():
        unit, line, change = name.split("\t")
        tree[unit][": ".join(label)][line].append(change)
    return "\n".join("".join(_indented({unit: tree[unit]}, 0)) for unit in tree)


def _indented(tree, depth):
    for key in tree:
        yield f"{_STEP * depth}{key}\n"
        if isinstance(tree, dict):
            yield from _indented(tree[key], depth + 1)
