"""The couplings of the twist, the quantum twist and the turn, as each engine computes them."""

from claims import checked, proved
from reading import from_code
from reading.stand_ins import PLACE, whole
from sympy import (
    Function,
    I,
    Integer,
    Matrix,
    Rational,
    Symbol,
    assoc_legendre,
    diag,
    eye,
    factorial,
    gammasimp,
    prod,
    sqrt,
    symbols,
)

l, m, states = symbols("l m N", integer=True, positive=True)
z, a, r = symbols("z a r")
j = (states - 1) / 2


def norm_square(degree):
    """The integral of the square of P_degree^m over [-1, 1]."""
    return 2 * factorial(degree + m) / ((2 * degree + 1) * factorial(degree - m))


def legendre_recurrence(degree, order):
    """The factors in z P_l = up P_(l+1) + down P_(l-1)."""
    return (degree - order + 1) / (2 * degree + 1), (degree + order) / (2 * degree + 1)


def hahn_recurrence(n):
    """A_n and C_n in -x Q_n = A_n Q_(n+1) - (A_n + C_n) Q_n + C_n Q_(n-1), for alpha = beta = m."""
    size = 2 * j - m
    up = (n + 2 * m + 1) * (n + m + 1) * (size - n) / ((2 * n + 2 * m + 1) * (2 * n + 2 * m + 2))
    return up, n * (n + 2 * m + size + 1) * (n + m) / ((2 * n + 2 * m) * (2 * n + 2 * m + 1))


# The true couplings of l and l + 1, and of m and m + 1, squared. They are positive, and so are the code's.
ratio = gammasimp(norm_square(l + 1) / norm_square(l))
twist_square = legendre_recurrence(l, m)[0] ** 2 * ratio
quantum_square = 4 * hahn_recurrence(l - m)[0] * hahn_recurrence(l - m + 1)[1] / states**2
turn_square = (l * (l + 1) - m * (m + 1)) / (2 * l) ** 2  # of the entry of J_+ / 2l

proved(
    "given Legendre's recurrence and norms, z links l and l + 1 alike, up and down",
    legendre_recurrence(l + 1, m)[1] ** 2 / ratio - twist_square,
)
checked(
    "Legendre's recurrence, for m < l <= 4",
    *(
        z * assoc_legendre(d, o, z) - up * assoc_legendre(d + 1, o, z) - down * assoc_legendre(d - 1, o, z)
        for d in range(1, 5)
        for o in range(d)
        for up, down in [legendre_recurrence(Integer(d), o)]
    ),
)
proved(
    "given Hahn's recurrence, 2x - (2j - m) has a zero diagonal",
    2 * sum(hahn_recurrence(l - m)) - (2 * j - m),
)


def site(code, chain, i):
    """s_i^2. Of the ladder r, only r(n) r(n + 1) = sqrt(n + 1) is known."""
    ladder, root = (code.load(f"kernel/roots.py::{name}") for name in ("LADDER", "ROOT"))
    tables = {ladder: Function("ladder_square"), root: lambda n: 1 / n}
    return prod(tables[table](first + step * i) for table, first, step in chain.factors)


def link(code, chain):
    """(s_i s_(i+1))^2, for i = PLACE."""
    here, there = site(code, chain, PLACE), site(code, chain, PLACE + 1)
    rungs = (here * there).atoms(Function)
    rule = {r: (r.args[0] + 1) / r.func(r.args[0] + 1) for r in rungs if r.func(r.args[0] + 1) in rungs}
    return (here * there).xreplace(rule)


def fast_twist(code):
    twist_chain = code.load("core/fast_twist.py::twist_chain", int=whole)
    classical, quantum = twist_chain(m, None), twist_chain(m, j)
    yield link(code, classical) - twist_square.subs(l, m + PLACE)
    yield link(code, quantum) - quantum_square.subs(l, m + PLACE)
    yield m + (quantum.sites - 1) - 2 * j
    yield int(classical.sites is not None or classical.mirrored or quantum.mirrored)


proved(
    "twist_chain: given the tables, s_i s_(i+1) is Legendre's coupling, or Hahn's up to degree 2j",
    from_code(
        fast_twist,
        ("twist_chain", "2 * order + 1", "2 * order + 3"),
        ("twist_chain", "states + order", "states + order + 1"),
        ("twist_chain", "states - order)", "states - order - 1)"),
    ),
)


def fast_turn(code):
    turn_chain = code.load("kernel/turns.py::turn_chain")
    for first in (0, 1):
        chain = turn_chain(l, first)
        yield link(code, chain) - turn_square.subs(m, first + PLACE)
        yield first + (chain.sites - 1) - l
        yield int(chain.mirrored != (first == 0))
    yield site(code, turn_chain(l, 0), -1) - site(code, turn_chain(l, 0), 1)


proved(
    "turn_chain: given the tables, s_i s_(i+1) is the entry of J_+ / 2l up to order l, and s_(-1) = s_1",
    from_code(
        fast_turn,
        ("turn_chain", "l + first, 1", "l, 1"),
        ("turn_chain", "2 * l, 0", "2 * l + 1, 0"),
        ("turn_chain", "first == 0", "first == 1"),
    ),
)


def reference_twist(code):
    couplings = code.load("special/twist_chain.py::couplings", int=whole)
    strength = code.load("special/twist_chain.py::strength")
    for order in (m, -m):
        for spin, square in ((None, twist_square), (j, quantum_square)):
            (g,) = couplings(order, Symbol("count"), spin)
            yield g**2 - square.subs(l, m + PLACE)
            yield int(not g.subs(states, m + PLACE + 1 + l).factor(deep=True).is_positive)  # below degree 2j
        yield strength(order, a) - order * a
        yield strength(order, a, j) * (2 * r + order) / states - a * ((r + order) ** 2 - r**2) / (2 * j)


proved(
    "couplings, strength: the reference engine and the matrices have the same couplings, and the true phase",
    from_code(
        reference_twist,
        ("couplings", "(2 * l + 3)", "(2 * l + 2)"),
        ("couplings", "fmpq(l + 1, size)", "fmpq(l, size)"),
        ("couplings", ".sqrt() for", ".sqrt() * -1 for"),
        ("strength", "1 + 1 / (2 * spin)", "1 + 1 / spin"),
    ),
)


def real_generator(code):
    """With the exponential left out: conjugation by the phases commutes with it."""

    class Generator(Matrix):
        def exp(self):
            return self

    g = symbols("g:4")
    stand_ins = {"arb_mat": Generator.zeros, "couplings": lambda *_: g}
    columns = code.load("special/twist_chain.py::squared_columns", **stand_ins)(m, a, None, 5, 5, 0)
    chain = Matrix(5, 5, lambda row, k: g[min(row, k)] if abs(row - k) == 1 else 0)
    yield code.load("special/twist.py::with_phases")(columns, 0) + I * m * a * chain


checked(
    "squared_columns, with_phases: the real generator with its phases is -i t Z, on five places",
    from_code(
        real_generator,
        ("squared_columns", "t * g, -t * g", "-t * g, t * g"),
        ("with_phases", "(j - l)", "(l - j)"),
    ),
)

u, d, f_1, f_2 = symbols("u d f_1 f_2")
f = Function("f")


def lowered(order):
    """h(r), where [J_-, J_+^order f(J_z)] = J_+^(order-1) h(J_z)."""
    return (j * (j + 1) - (r + order) * (r + order - 1)) * f(r) - (j * (j + 1) - r * (r - 1)) * f(r - 1)


# With u = 1/r, this is h / r^(d+2) for f = r^d + f_1 r^(d-1) + f_2 r^(d-2). Lower terms vanish to order u^3.
leading = {
    f(r - k): sum(c * u**n * (1 - k * u) ** (d - n) for n, c in enumerate((1, f_1, f_2))) for k in (0, 1)
}
expansion = (lowered(m) / r**2).expand().xreplace(leading).subs(r, 1 / u)
proved(
    "a commutator with J_- raises the degree d of f by one, and multiplies its leading term by -(2m + d)",
    expansion.subs(u, 0),
    expansion.diff(u).subs(u, 0) + 2 * m + d,
)


def spin_matrices(size):
    raising = Matrix(size, size, lambda row, k: sqrt((size - 1 - k) * (k + 1)) if row == k + 1 else 0)
    return diag(*(k - Rational(size - 1, 2) for k in range(size))), raising


def commutator_residuals(size):
    j_z, j_plus = spin_matrices(size)
    for order in range(1, size):
        operator = j_plus**order * diag(*map(f, j_z.diagonal()))
        h = lowered(order).subs(states, size)
        expected = j_plus ** (order - 1) * diag(*(h.subs(r, x) for x in j_z.diagonal()))
        yield (j_plus.T * operator - operator * j_plus.T - expected).expand()


checked("that formula for h, for any f and j <= 3/2", *(list(commutator_residuals(n)) for n in (2, 3, 4)))


def multipoles_of(size):
    _, j_plus = spin_matrices(size)
    multipoles = {}
    for degree in range(size):
        operator = (-j_plus) ** degree if degree else eye(size)
        for order in range(degree, -degree - 1, -1):
            multipoles[degree, order] = operator / operator.norm()
            operator = j_plus.T * operator - operator * j_plus.T
    return multipoles


MULTIPOLES = {size: multipoles_of(size) for size in range(2, 6)}


def on_multipoles(code):
    couplings = code.load("special/twist_chain.py::couplings")
    for size, multipoles in MULTIPOLES.items():
        square = spin_matrices(size)[0] ** 2
        for (degree, order), operator in multipoles.items():
            g = couplings(order, size - 1 - abs(order), Rational(size - 1, 2))
            residual = square * operator - operator * square
            for other in (degree - 1, degree + 1):
                if (other, order) in multipoles:
                    residual -= order * size * g[min(degree, other) - abs(order)] * multipoles[other, order]
            yield residual


checked(
    "couplings: [J_z^2, T_lm] = m (2j + 1) Z T_lm on the multipoles themselves, for j <= 2",
    from_code(on_multipoles, ("couplings", "[arb(square)", "[-arb(square)")),
)


def ladder_residuals(size):
    (j_z, j_plus), multipoles = spin_matrices(size), MULTIPOLES[size]
    for (degree, order), operator in multipoles.items():
        above = multipoles.get((degree, order + 1), 0 * operator)
        yield j_z * operator - operator * j_z - order * operator
        yield j_plus * operator - operator * j_plus - sqrt((degree - order) * (degree + order + 1)) * above
        yield multipoles[degree, -order] - (-1) ** abs(order) * operator.H


checked(
    "J_z and J_+ act on the T_lm as on the Y_lm, and T_(l,-m) = (-1)^m T_lm^dagger, for j <= 3/2",
    *(list(ladder_residuals(size)) for size in (2, 3, 4)),
)
