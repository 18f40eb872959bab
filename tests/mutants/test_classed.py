"""classed.txt against the source, and the manual's counts against classed.txt."""

import re
from collections import Counter, defaultdict

from tests.mutants import classed
from tests.mutants.operators import PACKAGE, mutants, units

ROWS = list(classed.rows())


def test_each_survivor_is_a_mutant_of_the_source_as_it_stands():
    """After a change to a line, delete its rows, and sweep its function again."""
    lines = defaultdict(set)
    for unit, _, line, _ in ROWS:
        lines[unit].add(line)
    names = {mutant.name for unit in units() if unit in lines for mutant in mutants(unit, lines[unit])}
    assert not classed.labels().keys() - names and len(classed.labels()) == len(ROWS)


def test_the_manual_counts_the_survivors_of_each_class():
    manual = (PACKAGE.parent / "docs/guarantee.md").read_text()
    stated = {kind: int(count) for kind, count in re.findall(r"^\| `(\w+)` \| (\d+) \|", manual, re.M)}
    assert stated == Counter(label.kind for _, label, _, _ in ROWS)
