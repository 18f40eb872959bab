"""Which other variable a slip of the pen could put in the place of one.

Two local variables are *kindred* if one is made from the other by little more than a copy, if they are bound
side by side, or if their names share a word.
"""

import ast
from collections import defaultdict
from itertools import pairwise, permutations

_MOST = 2  # other variables for one use


def _sources(value):
    """The variables that a value is a copy, a choice, a sum or a multiple of."""
    match value:
        case ast.Name(name):
            return [name]
        case ast.IfExp(_, first, second) | ast.BinOp(first, ast.Add() | ast.Mult(), second):
            return _sources(first) + _sources(second)
        case ast.BinOp(first) | ast.UnaryOp(_, first):
            return _sources(first)
        case ast.Call(ast.Name("min" | "max" | "abs" | "round_up" | "range"), terms):
            return [name for term in terms for name in _sources(term)]
    return []


def _bindings(target, value):
    """Each variable of a target, with its own value if it has one."""
    match target, value:
        case ast.Name(name), _:
            yield name, value
        case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
            for pair in zip(targets, values, strict=True):
                yield from _bindings(*pair)
        case ast.Tuple(targets), _:
            for member in targets:
                yield from _bindings(member, None)


class Kindred:
    """The kindred variables of one function, the closest first."""

    def __init__(self, function):
        self._known_from, made, beside = {}, [], []
        for node in ast.walk(function):
            match node:
                case ast.arguments():
                    given = [*node.args, *node.kwonlyargs]
                    self._known_from |= {argument.arg: argument.lineno for argument in given}
                    for _, alike in self._by_type(given).items():
                        beside += pairwise(alike)
                case ast.Assign(targets, value):
                    self._bind([pair for t in targets for pair in _bindings(t, value)], value, made, beside)
                case ast.For(target, value):
                    self._bind(list(_bindings(target, value)), value, made, beside)
        words = {name: set(name.split("_")) for name in self._known_from}
        named = [(a, b) for a, b in permutations(words, 2) if words[a] & words[b] - {"", "is", "of"}]
        self._kin = defaultdict(dict)
        for one, other in made + beside + [pair[::-1] for pair in beside] + named:
            if one != other and "_" not in (one, other):
                self._kin[one][other] = None

    @staticmethod
    def _by_type(arguments):
        groups = defaultdict(list)
        for argument in arguments:
            if argument.annotation is not None:
                groups[ast.dump(argument.annotation)].append(argument.arg)
        return groups

    def _bind(self, bindings, whole, made, beside):
        for name, value in bindings:
            self._known_from[name] = min(
                self._known_from.get(name, whole.end_lineno + 1), whole.end_lineno + 1
            )
            made += [(name, source) for source in _sources(value)]
        beside += pairwise(name for name, _ in bindings)

    def others(self, node):
        """What may stand in the place of this node, if it reads a variable."""
        if not (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)):
            return []
        known = [name for name in self._kin[node.id] if self._known_from.get(name, 1e9) <= node.lineno]
        return [ast.Name(name, ast.Load()) for name in known[:_MOST]]
