"""Every mutant of the trusted core, made from its syntax trees.

A *unit* is a function, a method or a module's constant. Docstrings, annotations and messages are left alone.
"""

import ast
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tests.mutants.kindred import Kindred

PACKAGE = Path(__file__).parents[2] / "ktexact"

SWAPS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv, ast.Pow: ast.Mult, ast.LShift: ast.RShift, ast.RShift: ast.LShift,
    ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.And: ast.Or, ast.Or: ast.And,
}  # fmt: skip
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.GtE), ast.LtE: (ast.Lt, ast.Gt), ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt), ast.Eq: (ast.NotEq,), ast.NotEq: (ast.Eq,), ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,), ast.In: (ast.NotIn,), ast.NotIn: (ast.In,),
}  # fmt: skip
_OPPOSITES = {"min": "max", "sqrt_up": "sqrt_down", "upper": "lower", "ceil": "floor", "any": "all"}
OPPOSITES = _OPPOSITES | {second: first for first, second in _OPPOSITES.items()}


JOINS = "maximum", "hypot"  # what a sum is turned into. `planting.py` defines them, for every kind of number.
KINDS = OPERATOR, SUM, VARIABLE = "operator", "sum", "variable"
_COMPILER = (
    "kernel/cache",
    "kernel/callee",
    "kernel/compiled",
    "kernel/lanes",
)  # no numbers pass through these

_ACCESSES = {
    "load",
    "load_many",
    "load_pass",
    "load_pair",
    "pair_at",
    "pairs_of",
    "store",
    "store_pair",
    "put_pair",
}


class Mutant(NamedTuple):
    """One change to a unit. Its name has no line number, so it lasts as long as its line's text does."""

    unit: str  # as core/ledger.py::Ledger.total
    line: str = ""  # the text of the line on which the change begins
    change: str = ""  # as "a + b  =>  a", and then "  #2" for the second such change on such a line
    node: ast.AST | None = None
    replacement: ast.AST | None = None  # None stands for the code as it is
    kind: str = OPERATOR

    @property
    def name(self):
        return name_of(self.unit, self.line, self.change)


def name_of(unit, line, change):
    return f"{unit}\t{line}\t{change}"


def _but(node, **fields):
    return ast.copy_location(type(node)(**dict(ast.iter_fields(node)) | fields), node)


def replacements(node):
    """What may stand in the place of this node."""
    match node:
        case ast.BinOp(left, op, right):
            yield _but(node, op=SWAPS[type(op)]())
            if isinstance(op, ast.Add | ast.Sub | ast.Mult | ast.Div):  # a term or a factor is dropped
                one = isinstance(right, ast.Constant) and right.value in (1, 2)  # a constant's mutant does it
                yield from [] if one else [left]
                yield from [right] if isinstance(op, ast.Add | ast.Mult) else []
        case ast.AugAssign(target, op, value):
            yield _but(node, op=SWAPS[type(op)]())
            yield ast.Assign([target], value, lineno=0)
            yield ast.Pass()
        case ast.BoolOp(op):
            yield _but(node, op=SWAPS[type(op)]())
        case ast.Compare(_, ops):
            for i, op in enumerate(ops):
                yield from (_but(node, ops=[*ops[:i], new(), *ops[i + 1 :]]) for new in COMPARISONS[type(op)])
        case ast.UnaryOp(_, operand) | ast.Call(ast.Name("abs"), [operand]):
            yield operand
        case ast.Call(ast.Name(name)) if name in OPPOSITES:
            yield _but(node, func=ast.Name(OPPOSITES[name], ast.Load()))
        case ast.Call(ast.Attribute(_, name)) if name in OPPOSITES:
            yield _but(node, func=_but(node.func, attr=OPPOSITES[name]))
        case ast.IfExp(_, body, orelse):
            yield from (body, orelse)
        case ast.If(_, [ast.Raise()], []) | ast.Expr(ast.Call()):
            yield ast.Pass()
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield from (ast.Constant(value - 1), ast.Constant(value + 1))
        case ast.Constant(float(value)):
            yield from map(ast.Constant, (0.9 * value, 2 * value) if value else (-1.0, 1.0))


def joins(node):
    """What may stand in the place of a sum. One with a literal is left out: dropping the term covers it."""

    def joined(*terms):
        literal = any(isinstance(term, ast.Constant) for term in terms)
        return [] if literal else [ast.Call(ast.Name(name, ast.Load()), list(terms), []) for name in JOINS]

    match node:
        case ast.BinOp(left, ast.Add(), right):
            yield from joined(left, right)
        case ast.AugAssign(target, ast.Add(), value):
            yield from (
                ast.Assign([target], new, lineno=0) for new in joined(_but(target, ctx=ast.Load()), value)
            )
        case ast.Call(ast.Name("fma"), [first, second, third]):
            yield from joined(ast.BinOp(first, ast.Mult(), second), third)
        case ast.Call(ast.Name("sum"), [_]):
            yield _but(node, func=ast.Name("max", ast.Load()))
        case ast.Call(ast.Attribute(_, "sum")):
            yield _but(node, func=_but(node.func, attr="max"))


def _places(unit):
    """The nodes that say where something is: those within a subscript or a range, or the place of a load."""
    for node in ast.walk(unit):
        match node:
            case ast.Subscript(_, place):
                yield from ast.walk(place)
            case ast.Call(ast.Name("range" | "slice"), places):
                yield from (part for place in places for part in ast.walk(place))
            case ast.Call(ast.Name(name), [_, row, column, *_]) if name in _ACCESSES:
                yield from (*ast.walk(row), *ast.walk(column))


def _nodes(node):
    if not isinstance(node, ast.Raise | ast.arg):
        yield node
        for field, value in ast.iter_fields(node):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and field not in ("returns", "annotation", "decorator_list"):
                    yield from _nodes(child)


@cache
def units():
    """The syntax of each unit, by its name."""
    found = {}
    for path in sorted(p for folder in ("exact", "kernel", "core") for p in (PACKAGE / folder).glob("*.py")):
        file = path.relative_to(PACKAGE).as_posix()
        for node in ast.parse(path.read_text()).body:
            owner, members = (f"{node.name}.", node.body) if isinstance(node, ast.ClassDef) else ("", [node])
            for member in members:
                if isinstance(member, ast.FunctionDef):
                    found[f"{file}::{owner}{member.name}"] = member
                elif isinstance(member, ast.Assign) and not owner and all(map(str.isupper, bound(member))):
                    found[f"{file}::{','.join(bound(member))}"] = member
    return found


def bound(assignment):
    return [node.id for node in ast.walk(assignment.targets[0]) if isinstance(node, ast.Name)]


@cache
def _lines(file):
    return [line.partition("  # ")[0].strip() for line in (PACKAGE / file).read_text().splitlines()]


def _text(node):
    return ast.unparse(node).partition("\n")[0]


def statement_of(mutant):
    """The innermost statement that holds the change."""
    return _statements(mutant.unit)[mutant.node]


@cache
def _statements(unit):
    outermost_first = (node for node in ast.walk(units()[unit]) if isinstance(node, ast.stmt))
    return {node: statement for statement in outermost_first for node in ast.walk(statement)}


def mutants(unit, only=None):
    """Yield the unit's mutants, or `only` those on lines with these texts."""
    tree, lines, seen = units()[unit], _lines(unit.partition("::")[0]), Counter()
    places, kindred = set(_places(tree)), Kindred(tree)
    for node in _nodes(tree):
        if not hasattr(node, "lineno") or (only is not None and lines[node.lineno - 1] not in only):
            continue
        kinds = {OPERATOR: replacements(node)}
        if not unit.startswith(_COMPILER):
            kinds |= {SUM: () if node in places else joins(node), VARIABLE: kindred.others(node)}
        for kind, found in kinds.items():
            for replacement in found:
                key = line, change = lines[node.lineno - 1], f"{_text(node)}  =>  {_text(replacement)}"
                seen[key] += 1
                change += f"  #{seen[key]}" * (seen[key] > 1)
                yield Mutant(unit, line, change, node, replacement, kind)


def mutated(mutant):
    """The unit's syntax with the change made."""

    def copy(node):
        if isinstance(node, list):
            return list(map(copy, node))
        if node is mutant.node and mutant.replacement is not None:
            return mutant.replacement
        if isinstance(node, ast.AST):
            return _but(node, **{field: copy(value) for field, value in ast.iter_fields(node)})
        return node

    return ast.fix_missing_locations(copy(units()[mutant.unit]))
