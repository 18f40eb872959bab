"""How the scripts in this folder report. A claim that fails ends the script with a non-zero status.

proved: an identity in symbols, so for all their values. checked: true at the sizes named, and no proof.
refuted: a statement of the paper fails for the case named.
"""

import sys

from sympy import MatrixBase, Rational, Symbol, cancel, default_sort_key, prime, simplify, sympify
from sympy.core.function import AppliedUndef


def proved(claim, *residuals):
    _report("proved", claim, all(map(_is_zero, _entries(residuals))))


def checked(claim, *residuals):
    _report("checked", claim, all(map(_is_zero, _entries(residuals))))


def refuted(claim, *residuals):
    _report("refuted", claim, any(simplify(entry).is_zero is False for entry in _entries(residuals)))


def fails_somewhere(residuals):
    """Whether a residual is far from zero at some point. That SymPy cannot simplify it would show nothing."""
    sizes = (abs(_sample(entry, seed)) for entry in _flat(residuals) if entry != 0 for seed in (1, 5))
    return any(size.is_finite and size > 1e-15 for size in sizes)


def _sample(entry, seed):
    """The value for positive numbers, which suit all these symbols, in place of functions and symbols."""
    for kind in (AppliedUndef, Symbol):
        unknowns = enumerate(sorted(entry.atoms(kind), key=default_sort_key), start=seed)
        entry = entry.xreplace(
            {x: Rational(prime(i + 1), 1 if x.is_integer else prime(i)) for i, x in unknowns}
        )
    return entry.evalf(30)


def _entries(residuals):
    entries = list(_flat(residuals))
    if not entries:
        sys.exit("FAILED: a claim has nothing to test")
    return entries


def _flat(nested):
    for item in nested:
        yield from _flat(item) if isinstance(item, list | tuple | MatrixBase) else [sympify(item)]


def _is_zero(entry):
    return entry == 0 or cancel(entry) == 0 or simplify(entry) == 0


def _report(kind, claim, holds):
    if not holds:
        sys.exit(f"FAILED, not {kind}: {claim}")
    print(f"{kind}: {claim}")
