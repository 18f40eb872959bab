"""Run definitions of ktexact from their syntax trees, with stand-ins for what cannot take symbols.

A name that a definition uses is a stand-in if there is one. Otherwise it is read from the source too, through
the module's imports. Decorators of functions are left out, and a float in the source is its exact value.
"""

import __future__

import ast
import dis
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import CodeType

from reading.stand_ins import STAND_INS

PACKAGE = Path(__file__).parents[3] / "ktexact"
_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag


class Code:
    """The package's source, with at most one fault (name, old, new)."""

    def __init__(self, fault=None):
        self._fault = fault

    def load(self, place, **stand_ins):
        """The function, class or constant at "folder/module.py::name"."""
        path, name = _located(place)
        return self._global(path, name, STAND_INS | stand_ins, {})[name]

    def inside(self, place, **given):
        """The variables of a function, at given values of its arguments and of what its loops carry."""
        path, name = _located(place)
        stand_ins, modules = STAND_INS | given, {}
        function = self._faulted(path, _top_level(path)[name])
        return Variables(function, given, lambda used: self._global(path, used, stand_ins, modules))

    def _global(self, path, name, stand_ins, modules):
        """A module's namespace, with this name in it unless it is built in or of another library."""
        scope = modules.setdefault(path, {"__name__": __name__} | stand_ins)
        node = _top_level(path).get(name)
        if name in scope or node is None:
            return scope
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ktexact."):
            origin = PACKAGE.joinpath(*node.module.split(".")[1:]).with_suffix(".py")
            if origin.is_file() and name in (other := self._global(origin, name, stand_ins, modules)):
                scope[name] = other[name]
        elif not isinstance(node, ast.Import | ast.ImportFrom) or _is_standard(node):
            scope[name] = None  # a function may call itself
            compiled = _compiled(self._faulted(path, node))
            for used in _names_read(compiled):
                self._global(path, used, stand_ins, modules)
            exec(compiled, scope)
        return scope

    def _faulted(self, path, node):
        if self._fault is None or self._fault[0] != getattr(node, "name", None):
            return node
        _, old, new = self._fault
        first = min(part.lineno for part in (node, *node.decorator_list))
        text = "\n".join(path.read_text().splitlines()[first - 1 : node.end_lineno])
        if text.count(old) != 1:
            sys.exit(f"FAILED: {node.name} has the text {old!r} {text.count(old)} times, and not once")
        return ast.parse(text.replace(old, new)).body[0]


class Variables:
    """Each is computed on demand by the one statement that binds it. A loop runs once, at a generic place.

    So this reads a loop's step, and neither its bounds nor the order of its statements. Those are for a goal
    that runs the whole function at small sizes.
    """

    def __init__(self, function, given, find_global):
        self._function, self._known, self._find_global = function, dict(given), find_global

    def __getitem__(self, name):
        if name not in self._known:
            self._known[name] = self._bound(name, self._function)
        return self._known[name]

    def after_step(self, name):
        """The next value of a variable that a loop carries."""
        loops = [node for node in ast.walk(self._function) if isinstance(node, ast.For)]
        return self._bound(name, _only([loop for loop in loops if _binders(name, loop)], f"loops of {name}"))

    def returned(self):
        statement = _only([n for n in ast.walk(self._function) if isinstance(n, ast.Return)], "returns")
        return self._run(ast.Assign([ast.Name("result", ast.Store())], statement.value), "result")

    def _bound(self, name, within):
        statement = _only(_binders(name, within), f"statements that bind {name}")
        if isinstance(statement, ast.For):
            statement = ast.For(statement.target, statement.iter, [ast.Break()], [])
        return self._run(statement, name)

    def _run(self, statement, name):
        compiled, scope = _compiled(statement), {"Rational": STAND_INS["Rational"]}
        for used in _names_read(compiled) - {getattr(statement, "name", None)}:
            if used in self._known or _binders(used, self._function):
                scope[used] = self[used]
            elif used in (module := self._find_global(used)):
                scope[used] = module[used]
        exec(compiled, scope)
        return scope[name]


@cache
def _located(place):
    """A definition that has left its module is followed, if no other in the package has its name."""
    module, name = place.split("::")
    paths = [PACKAGE / module]
    if not (paths[0].is_file() and _defines(paths[0], name)):
        paths = [path for path in PACKAGE.rglob("*.py") if name in path.read_text() and _defines(path, name)]
    return _only(paths, f"definitions of {name}"), name


def _defines(path, name):
    return not isinstance(_top_level(path).get(name), ast.Import | ast.ImportFrom | None)


def _only(found, what):
    if len(found) != 1:
        sys.exit(f"FAILED: there are {len(found)} {what}, and not one")
    return found[0]


@cache
def _top_level(path):
    return {name: node for node in ast.parse(path.read_text()).body for name in _names_bound(node)}


def _binders(name, within):
    return [node for part in within.body for node in ast.walk(part) if name in _names_bound(node)]


def _names_bound(node):
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    if isinstance(node, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name for alias in node.names]
    if not isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.For):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    names = (part for target in targets for part in ast.walk(target) if isinstance(part, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _is_standard(node):
    module = node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
    return module.split(".")[0] in sys.stdlib_module_names


class _ExactFloats(ast.NodeTransformer):
    def visit_Constant(self, node):
        if not isinstance(node.value, float):
            return node
        return ast.parse(f"Rational{node.value.as_integer_ratio()}", mode="eval").body


@cache
def _compiled(node):
    node = _ExactFloats().visit(deepcopy(node))
    if isinstance(node, ast.FunctionDef):
        node.decorator_list = []
    return compile(ast.unparse(ast.fix_missing_locations(node)), "<ktexact>", "exec", _LAZY_ANNOTATIONS)


@cache
def _names_read(compiled):
    loads = ("LOAD_NAME", "LOAD_GLOBAL")
    names = {step.argval for step in dis.get_instructions(compiled) if step.opname in loads}
    return names.union(*(_names_read(inner) for inner in compiled.co_consts if isinstance(inner, CodeType)))
