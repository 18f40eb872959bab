"""Put a mutant into the running process, and never into a file or the compiler.

A compiled function that is changed runs from its Python source, and so do all its compiled callers. Lanes are
then NumPy arrays. An index out of range raises there, where compiled code would read on.
"""

import __future__

import ast
import gc
import importlib
import inspect
import math
import sys
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from types import FunctionType

import numba
import numpy as np
import pytest
from flint import arb
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target

from ktexact.exact.balls import sqrt_up
from ktexact.kernel import cache as disk
from ktexact.kernel import compiled, lanes, roots
from ktexact.kernel.lanes import MANY, PASS, WIDTH
from tests.mutants.operators import PACKAGE, bound, mutated, units


@numba.vectorize(["float64(float64, float64, float64)"])
def _fma(a, b, c):
    return lanes.fma(a, b, c)


def maximum(a, b):
    return np.maximum(a, b) if np.ndim(a) or np.ndim(b) else max(a, b)


def hypot(a, b):
    """It has the type of a + b, or the mutant would fail for its type and not for its value."""
    match a + b:
        case Fraction():
            return sqrt_up(Fraction(a * a + b * b))
        case arb():
            return arb(a * a + b * b).sqrt()
        case int():
            return math.isqrt(a * a + b * b)
        case total:
            return np.hypot(a, b).astype(np.asarray(total).dtype)


def _lanes(array, row, column, width):
    """Compiled loads and stores do not count a negative index from the end."""
    if row < 0 or column < 0:
        raise IndexError("lanes before the start of an array")
    return array[row, column : column + width]


def _store(array, row, column, values):
    _lanes(array, row, column, len(values))[:] = values


LANES = {
    lanes.load: lambda *place: _lanes(*place, WIDTH).copy(),
    lanes.load_many: lambda *place: _lanes(*place, MANY).copy(),
    lanes.load_pass: lambda *place: _lanes(*place, PASS).copy(),
    lanes.store: _store,
    lanes.scratch: lambda: np.full(lanes.SCRATCH, np.nan),
    lanes.splat: lambda value: np.full(WIDTH, value, float),
    lanes.splat_many: lambda value: np.full(MANY, value, float),
    lanes.splat_pass: lambda value: np.full(PASS, value, float),
    lanes.vectors: lambda many: many.reshape(-1, WIDTH),
    lanes.fma: _fma,
    lanes.fms: lambda a, b, c: _fma(a, b, -c),
    lanes.peak: lambda record, values: np.where(abs(values) > record, abs(values), record),
    lanes.behind: lambda before, values: np.append(before[-1], values[:-1]),
    lanes.ahead: lambda values, after: np.append(values[1:], after[0]),
}


class _StandIn:
    """Python calls the array function. A helper that is compiled meanwhile still gets the real operation."""

    def __init__(self, operation):
        self._operation = operation

    def __call__(self, *arguments):
        return LANES[self._operation](*arguments)

    @property
    def _numba_type_(self):
        return cpu_target.typing_context.resolve_value_type(self._operation)


def module_of(unit):
    return importlib.import_module("ktexact." + unit.partition(".py")[0].replace("/", "."))


def unit_of(code):
    name = code.co_qualname.partition(".<")[0]
    return f"{code.co_filename.removeprefix(f'{PACKAGE}/')}::{name}"


@cache
def _functions():
    """The plain function of each unit, beneath whatever wraps it."""
    for unit in units():
        module_of(unit)
    found = (x for x in gc.get_objects() if type(x) is FunctionType and "<" not in x.__code__.co_qualname)
    return {unit: x for x in found if (unit := unit_of(x.__code__)) in units()}


@cache
def _globals():
    """(module, name, value) throughout the package and its tests."""
    modules = [module for name, module in sys.modules.items() if name.startswith(("ktexact", "tests"))]
    return [(module, name, value) for module in modules for name, value in vars(module).items()]


def lazy(unit):
    """What stands for the unit's compiled code, if it has any."""
    value = getattr(module_of(unit), unit.partition("::")[2], None)
    return value if isinstance(value, compiled._Lazy) else None


@cache
def _uses(unit):
    """The names that a unit reads, each with its value."""
    names, found = vars(module_of(unit)), []
    for node in ast.walk(units()[unit]):
        match node:
            case ast.Name(name) if name in names:
                found.append((name, names[name]))
            case ast.Attribute(ast.Name(owner), name) if owner in names:
                found.append((name, getattr(names[owner], name, None)))
    return found


@cache
def users(unit):
    """The functions that name a function or a constant."""
    node = units()[unit]
    names = bound(node) if isinstance(node, ast.Assign) else [node.name]
    values = {name: getattr(module_of(unit), name) for name in names}
    return {
        user
        for user in _functions()
        if any(name in values and value is values[name] for name, value in _uses(user))
    }


@cache
def interpreted(unit):
    """The compiled functions whose code would hold the unit's."""
    if isinstance(units()[unit], ast.Assign):
        return set().union(*map(interpreted, users(unit)))
    return {unit}.union(*map(interpreted, users(unit))) if lazy(unit) else set()


@cache
def _wrappers(unit):
    """The tests' own compiled functions that call one of them, each as (module, name, value)."""
    names = {units()[member].name for member in interpreted(unit)}
    return [
        (module, name, value)
        for module, name, value in _globals()
        if isinstance(value, Dispatcher | compiled._Lazy)
        and value.py_func.__module__.startswith("tests")
        and names & set(value.py_func.__code__.co_names)
    ]


@cache
def entered(unit):
    """All that runs as Python and is not inlined. A test runs alike for all units that agree in these."""
    own = [member for member in interpreted(unit) if not isinstance(lazy(member), compiled._Inlined)]
    return sorted(own + [f"{module.__name__}.{name}" for module, name, _ in _wrappers(unit)])


@cache
def _interpreting(unit):
    """The attributes to set, so that these functions run as Python."""
    if not interpreted(unit):
        return []
    changes = [(compiled._Inlined, "__call__", lambda self, *arguments: self.py_func(*arguments))]
    changes += [(lazy(member), "_made", lazy(member).py_func) for member in interpreted(unit)]
    stand_ins = {id(operation): _StandIn(operation) for operation in LANES}
    changes += [(module, name, stand_ins[id(x)]) for module, name, x in _globals() if id(x) in stand_ins]
    return changes + [(module, name, x.py_func) for module, name, x in _wrappers(unit)]


def may_hide(unit, test):
    """Whether a test may use the unit unseen by a trace: as a constant, or through a compiled wrapper."""
    test, node = inspect.unwrap(test), units()[unit]
    if isinstance(node, ast.Assign) and set(bound(node)) & set(test.__code__.co_names):
        return True
    homes = {getattr(test.__globals__.get(name), "__module__", "") for name in test.__code__.co_names}
    return any(module.__name__ in {test.__module__, *homes} for module, *_ in _wrappers(unit))


@cache
def _memories():
    return [x for module, _, x in _globals() if "ktexact" in module.__name__ and hasattr(x, "cache_clear")]


def forget(unit=None):
    """Drop remembered results, which would hide a mutant. The tables are slow to make, and mostly stay."""
    for memory in _memories():
        if memory is not disk.kernel_digest:
            memory.cache_clear()
    if unit is None or unit.startswith(("kernel/roots", "kernel/radix")):
        roots._TABLES.clear()


def prepare(unit):
    """Do once what each fork would otherwise repeat."""
    _functions(), _memories(), _interpreting(unit)


@contextmanager
def planted(mutant):
    node, home = mutated(mutant), module_of(mutant.unit)
    if isinstance(node, ast.FunctionDef):
        node.decorator_list = []
    made, flags = {}, __future__.annotations.compiler_flag
    with pytest.MonkeyPatch.context() as patch:
        for change in _interpreting(mutant.unit):
            patch.setattr(*change)
        if mutant.replacement is not None:
            patch.setattr(disk._CheckedEntries, "save", lambda *_: None)
            for join in (maximum, hypot):
                patch.setattr(home, join.__name__, join, raising=False)
            exec(compile(ast.Module([node], []), home.__file__, "exec", flags), vars(home), made)
        for name, new in made.items():
            if isinstance(node, ast.FunctionDef):
                for field in ("__code__", "__defaults__", "__kwdefaults__"):
                    patch.setattr(_functions()[mutant.unit], field, getattr(new, field))
            else:
                old = getattr(home, name)
                for module, other, value in _globals():
                    if other == name and value is old:
                        patch.setattr(module, name, new)
        forget(mutant.unit)
        yield
