"""Every mutant of the trusted core, made from its syntax trees.

A *unit* is a function, a method or a module's constant. Docstrings, annotations and messages are left alone.
"""

import ast
import hashlib
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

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


class Mutant(NamedTuple):
    unit: str  # as core/ledger.py::Ledger.total
    mark: str  # it stays the same while the line does
    node: ast.AST
    replacement: ast.AST | None  # None stands for the code as it is

    @property
    def name(self):
        return f"{self.unit} {self.mark}"

    @property
    def change(self):
        old, new = (ast.unparse(node).partition("\n")[0] for node in (self.node, self.replacement))
        return f"{old}  =>  {new}"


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


def mutants(unit):
    lines, seen = (PACKAGE / unit.partition("::")[0]).read_text().splitlines(), Counter()
    for node in _nodes(units()[unit]):
        for replacement in replacements(node):
            place = lines[node.lineno - 1], node.col_offset, ast.unparse(replacement)
            seen[place] += 1
            yield Mutant(
                unit, hashlib.sha256(repr((place, seen[place])).encode()).hexdigest()[:5], node, replacement
            )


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
