"""Which statements of the trusted core form or carry a bound, and which tests their lemmas name."""

import ast
import re
from fnmatch import fnmatch
from functools import cache

from tests.mutants.operators import PACKAGE, statement_of

GROUPS = BOUNDS, REST = "on bounds", "elsewhere"
SUITE = [
    "tests/exact", "tests/kernel", "tests/core", "tests/states/test_density.py",
    "tests/inputs/test_exact_input.py", "tests/inputs/test_parse.py", "tests/evolution/test_steps.py",
    "tests/evolution/test_low_degrees.py", "tests/evolution/test_small_steps.py", "tests/test_turn_first.py",
    "tests/properties/test_agreement.py", "tests/quantum/test_kicks.py", "tests/special/test_pair_angles.py",
    "tests/special/test_pair_arithmetic.py", "tests/special/test_pair_rotations.py",
    "tests/special/test_pair_map.py", "tests/special/test_pair_sums.py",
    "--ignore=tests/kernel/test_cache.py",
    "--ignore=tests/kernel/test_compiled.py", "--ignore=tests/kernel/test_lanes.py",
]  # fmt: skip
# Every statement of these units is on bounds. So is any other that has one of the words in a name.
_UNITS = """
    *error* *ERROR* *rounding* *::certify* *::distance *::probe_row *::open_leg *::trim *::_group_power
    *::group_metric *::cut_ends *::_add_powers *::tally *::buckets_of *::_cut *::_largest_norm *::_boards
    *::ball_* *::_ball *::term_of *::_is_past_turning *::_scale_inputs *::_norm *::_deviation
    *::gradient_growth *::angle_between exact/balls.py* core/cuts.py* core/entropy.py* core/ledger.py*
    core/log_degree.py*
"""
_WORDS = """
    added closing cross deviation distance dropped energy eps error errors growth loss metric miss narrow
    negligible norm norms opening peak peaks radii radius reach relative residual rounded rounding safety
    served sizes skew slack small spare spread spreads squares stretch tail tails tallies u2 underflow
"""
_ALSO = {  # in some units, other words stand for bounds
    "kernel/degree_sums.py*": "size largest",
    "kernel/ring_sums.py*": "size earlier share",
    "*::advance": "total floor",
    "*::_FLOOR": "floor",
    "*::UNIT_ROUNDOFF": "unit",
    "*::_U": "u",
    "*::by_columns": "sums",
    "*::add_columns": "size",
    "*::TabledStep._moved": "copies",
}


def _head(statement):
    """The nodes of a statement, without those of the statements within it."""
    yield statement
    for child in ast.iter_child_nodes(statement):
        if not isinstance(child, ast.stmt):
            yield from _head(child)


@cache
def _is_on_bounds(unit, statement):
    words = " ".join([_WORDS, *(more for pattern, more in _ALSO.items() if fnmatch(unit, pattern))]).split()
    names = (getattr(node, "id", getattr(node, "attr", "")) for node in _head(statement))
    named = any(word in words for name in names for word in name.lower().split("_"))
    return named or any(fnmatch(unit, pattern) for pattern in _UNITS.split())


def group_of(mutant):
    return BOUNDS if _is_on_bounds(mutant.unit, statement_of(mutant)) else REST


@cache
def _lemmas():
    pages = sorted(PACKAGE.parent.glob("proofs/*.md"))
    return [lemma for page in pages for lemma in page.read_text().split("\n## ")]


@cache
def named_tests(unit):
    file, _, name = unit.partition("::")
    cited = [f"`ktexact/{file}::{part}`" for part in name.split(".")]
    lemmas = "".join(lemma for lemma in _lemmas() if any(code in lemma for code in cited))
    return set(re.findall(r"`(tests/\S+::\w+)`", lemmas))
