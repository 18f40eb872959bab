"""Assertions for other projects' test suites. They need neither pytest nor Hypothesis.

Each takes the result first, fails with the diagnosis, and otherwise returns the `Verdict`. A float argument
is its exact binary value, so pass the very numbers that the code under test received.
Hypothesis strategies are in `ktexact.testing.strategies`. See docs/oracle.md.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, cleandoc, signature
from typing import TYPE_CHECKING, Any, ParamSpec, TypedDict, Unpack

from ktexact import oracle
from ktexact.exact.mode import in_default_mode

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ktexact.exact.numbers import Number
    from ktexact.inputs.top import Top
    from ktexact.oracle.judge.verdict import Verdict
    from ktexact.special.grids import Grid
    from ktexact.states.density import Density


Arguments = ParamSpec("Arguments")


class Limits(TypedDict, total=False):
    """The options of every assertion."""

    max_error: Number | None
    blind_spots: bool


class EntryLimits(Limits, total=False):
    """The options of an assertion that judges entry by entry."""

    max_relative_error: Number


_DEFAULTS = {"max_error": None, "max_relative_error": 0, "blind_spots": False}
_ON_LIMITS = """

`max_error` is the largest error that passes. By default it follows the result's type, degree and natural
size. With `blind_spots`, a pass lists the known mistakes that would have passed too."""
_ON_RELATIVE = "\nAn entry may be off by `max_relative_error` times its true size more."


def _assertion(judge: Callable[Arguments, Verdict]) -> Callable[Arguments, Verdict]:
    """Make a function raise unless its verdict is a pass, and spell out its `**limits` for `help`."""

    @wraps(judge)
    def assertion(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Verdict:
        __tracebackhide__ = True
        shown.bind(*arguments, **keywords)
        if not (verdict := judge(*arguments, **keywords)):  # undecided fails too
            raise AssertionError(str(verdict))
        return verdict

    *own, limits = signature(judge).parameters.values()
    by_entry = "EntryLimits" in limits.annotation
    names = [name for name in _DEFAULTS if by_entry or name != "max_relative_error"]
    options = (Parameter(name, Parameter.KEYWORD_ONLY, default=_DEFAULTS[name]) for name in names)
    shown = vars(assertion)["__signature__"] = signature(judge).replace(parameters=[*own, *options])
    assertion.__doc__ = cleandoc(judge.__doc__ or "") + _ON_LIMITS + _ON_RELATIVE * by_entry
    return in_default_mode(assertion)


@_assertion
def assert_evolution(
    result: ArrayLike | Density,
    initial: Density | str | ArrayLike,
    *,
    steps: int,
    convention: str | None = None,
    top: Top | None = None,
    twist: Number = "3",
    turn: Number = "pi/2",
    spin: Number | None = None,
    first: str = "twist",
    truncate_at: int | None = None,
    max_beyond: Number | None = None,
    up_to: int | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    **limits: Unpack[Limits],
) -> Verdict:
    """Assert that `result` holds the coefficients of `initial` after these steps, up to its own last degree.

    `initial` is a Density, an expression, or an array in the same convention, which any array must name.
    Give the map as `top`, or by `twist`, `turn`, `spin` and `first`. `lmax` and `mmax` describe the result,
    where its length alone does not, and an initial array that fits them. `max_beyond` limits the relative
    norm past the result's last degree, by default to a tenth of that at l >= 1. `up_to` says that only the
    degrees up to it are meant. Leading axes are a batch, and each member is judged against its own norm.
    """
    from ktexact import InputError, KickedTop
    from ktexact.testing.batches import judged_by_member
    from ktexact.testing.initial import initial_density

    spelled = KickedTop(twist, turn, spin, first=first)
    if top is not None and spelled not in (KickedTop(), top):
        raise InputError("give the map as top, or by twist, turn, spin and first, and not both ways")
    layout: dict[str, Any] = {"convention": convention, "lmax": lmax, "mmax": mmax}

    def judge(result: Any, initial: Any, **options: Any) -> Verdict:
        density = initial_density(initial, result, convention, lmax, mmax, keeps_degrees=False)
        problem = oracle.Evolution(density, top or spelled, steps, truncate_at=truncate_at)
        return problem.judge(result, **layout, max_beyond=max_beyond, up_to=up_to, **options)

    return judged_by_member(judge, result, initial, convention, limits)


@_assertion
def assert_rotation(
    result: ArrayLike | Density,
    initial: Density | str | ArrayLike,
    alpha: Number | ArrayLike,
    beta: Number | ArrayLike,
    gamma: Number | ArrayLike,
    *,
    convention: str | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    **limits: Unpack[Limits],
) -> Verdict:
    """Assert that `result` holds the coefficients of `initial` after R_z(alpha) R_y(beta) R_z(gamma), active.

    The other arguments are as in `assert_evolution`. The angles broadcast with the leading axes of a batch.

    >>> assert_rotation([0, 0, 1j], [0, 0, 1], "-pi/2", 0, 0, convention="healpy").outcome
    'pass'
    """
    from ktexact.testing.batches import judged_by_member
    from ktexact.testing.initial import initial_density, rotation_convention

    named = rotation_convention(convention, result, initial)
    layout = {"convention": named, "lmax": lmax, "mmax": mmax}

    def judge(result: Any, initial: Any, *angles: Number, **options: Any) -> Verdict:
        density = initial_density(initial, result, named, lmax, mmax, keeps_degrees=True)
        return oracle.Rotation(density, *angles).judge(result, **layout, **options)

    return judged_by_member(judge, result, initial, named, limits, (alpha, beta, gamma))


@_assertion
def assert_coefficients(
    result: Any,
    expected: Any,
    *,
    convention: str | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    **limits: Unpack[Limits],
) -> Verdict:
    """Assert that an analysis of the map of `expected` gave those back, in L2 relative to their norm.

    `expected` is an array in the same convention, a Density or an expression. Under healpy both may
    be pairs (E, B), or the three rows (T, E, B). E and B share one norm. Any other leading axes are a
    batch, in which each row has its own, so two or three scalar fields take the shape (k, 1, n).
    """
    from ktexact.testing.batches import judged_by_member

    layout: dict[str, Any] = {"convention": convention, "lmax": lmax, "mmax": mmax}

    def judge(result: Any, expected: Any, **options: Any) -> Verdict:
        return oracle.Analysis(expected, **layout).judge(result, **layout, **options)

    return judged_by_member(judge, result, expected, convention, limits, joins_pairs=True)


@_assertion
def assert_wigner_d(
    result: Any,
    degree: Number,
    angle: Number,
    *,
    L: int | None = None,
    column: Number | None = None,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is <j m1| exp(-i angle J_y) |j m2> for j = degree, with m running upward.

    With s2fft's band limit `L` it is padded with zeros to the side 2L - 1. A `column` m2 is that one alone.
    """
    return oracle.WignerD(degree, angle, L=L, column=column).judge(result, **limits)


@_assertion
def assert_twist_matrix(result: Any, order: int, twist: Number, **limits: Unpack[EntryLimits]) -> Verdict:
    """Assert that `result` is a square corner of <j m| exp(-i m twist z) |l m>, starting at degree |m|."""
    return oracle.TwistMatrix(order, twist).judge(result, **limits)


@_assertion
def assert_harmonics(
    result: Any,
    degree: Any,
    order: Any,
    theta: Any,
    phi: Any,
    *,
    convention: str = "standard",
    spin_weight: Any = 0,
    derivative: int = 0,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.harmonics` of these arguments, which broadcast.

    It may also be SciPy's tuple for `diff_n`, or the table of `sph_harm_y_all` up to this degree and order.

    >>> from scipy.special import sph_harm_y
    >>> assert_harmonics(sph_harm_y(3, 2, 0.7, 0.4), 3, 2, 0.7, 0.4).outcome
    'pass'
    """
    problem = oracle.Harmonics(
        degree, order, theta, phi, convention=convention, spin_weight=spin_weight, derivative=derivative
    )
    return problem.judge(result, **limits)


@_assertion
def assert_harmonics_xyz(
    result: Any,
    degrees: Any,
    vectors: Any,
    *,
    convention: str = "standard",
    solid: bool = False,
    derivative: int = 0,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.harmonics_xyz` of these arguments.

    It may also be a tuple of the values and each derivative up to this one, as from sphericart.
    """
    return oracle.HarmonicsXYZ(
        degrees, vectors, convention=convention, solid=solid, derivative=derivative
    ).judge(result, **limits)


@_assertion
def assert_legendre(
    result: Any,
    degree: Any,
    order: Any,
    x: Any,
    *,
    convention: str = "standard",
    derivative: int = 0,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.legendre` of these arguments, which broadcast.

    It may have SciPy's first axis, of the values and each derivative, and may be the table of
    `assoc_legendre_p_all`. Where a derivative is infinite, it must be a NaN or an infinity.
    """
    return oracle.Legendre(degree, order, x, convention=convention, derivative=derivative).judge(
        result, **limits
    )


@_assertion
def assert_rotation_matrix(
    result: Any,
    degree: Any,
    *,
    angles: Any = None,
    quaternion: Any = None,
    matrix: Any = None,
    scalar_first: bool = True,
    convention: str = "standard",
    derivative: int = 0,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.rotation_matrix` of these arguments."""
    forms = {"angles": angles, "quaternion": quaternion, "matrix": matrix, "scalar_first": scalar_first}
    return oracle.RotationMatrix(degree, **forms, convention=convention, derivative=derivative).judge(
        result, **limits
    )


@_assertion
def assert_wigner_3j(
    result: Any, j1: Any, j2: Any, j3: Any, m1: Any, m2: Any, m3: Any, **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.wigner_3j` of these arguments, which broadcast."""
    return oracle.Wigner3j(j1, j2, j3, m1, m2, m3).judge(result, **limits)


@_assertion
def assert_clebsch_gordan(
    result: Any, j1: Any, m1: Any, j2: Any, m2: Any, j: Any, m: Any, **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.clebsch_gordan` of these arguments, which broadcast."""
    return oracle.ClebschGordan(j1, m1, j2, m2, j, m).judge(result, **limits)


@_assertion
def assert_coupling_tensor(
    result: Any,
    l1: Number,
    l2: Number,
    l3: Number,
    *,
    convention: str = "standard",
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.coupling_tensor` of these arguments."""
    return oracle.CouplingTensor(l1, l2, l3, convention=convention).judge(result, **limits)


@_assertion
def assert_synthesis(
    result: Any,
    coefficients: Any,
    grid: Grid,
    *,
    convention: str,
    spin_weight: int = 0,
    derivative: int = 0,
    lmax: int | None = None,
    mmax: int | None = None,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.synthesis` of these arguments, with or without leading axes of 1.

    With `derivative=1` it may have the map itself as a first of three rows, as healpy's `alm2map_der1` has.
    """
    from ktexact.oracle.operations.synthesis import has_the_map

    layout: dict[str, Any] = {"convention": convention, "lmax": lmax, "mmax": mmax}
    with_map = derivative == 1 and has_the_map(result, grid)
    problem = oracle.Synthesis(
        coefficients, grid, spin_weight=spin_weight, derivative=derivative, with_map=with_map, **layout
    )
    return problem.judge(result, **limits)


@_assertion
def assert_adjoint_synthesis(
    result: Any,
    map: Any,
    grid: Grid,
    *,
    lmax: int,
    convention: str,
    spin_weight: int = 0,
    mmax: int | None = None,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.adjoint_synthesis` of these arguments. The map may be any."""
    problem = oracle.AdjointSynthesis(
        map, grid, lmax=lmax, convention=convention, spin_weight=spin_weight, mmax=mmax
    )
    return problem.judge(result, **limits)


@_assertion
def assert_analysis(
    result: Any,
    map: Any,
    grid: Grid,
    *,
    lmax: int,
    convention: str,
    spin_weight: int = 0,
    iterations: int = 0,
    mmax: int | None = None,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.analysis` of these arguments: the grid's own quadrature of any map.

    So the quadrature's error is no failure, as it is in `assert_coefficients`. For healpy's `map2alm`, give
    its `iter` as `iterations`: by default it is 3.
    """
    problem = oracle.Quadrature(
        map, grid, lmax=lmax, convention=convention, spin_weight=spin_weight, iterations=iterations, mmax=mmax
    )
    return problem.judge(result, **limits)


@_assertion
def assert_power_spectrum(
    result: Any,
    coefficients: Any,
    *,
    convention: str,
    other: Any = None,
    all_pairs: bool | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` is `ktexact.power_spectrum` of these arguments. Each degree has its own limit.

    >>> assert_power_spectrum([4.0, 1.0], [2, 1, 1j], convention="healpy").outcome
    'pass'
    """
    return oracle.PowerSpectrum(
        coefficients, convention=convention, other=other, all_pairs=all_pairs, lmax=lmax, mmax=mmax
    ).judge(result, **limits)


@_assertion
def assert_so3_synthesis(
    result: Any, coefficients: Any, grid: Grid, *, convention: str, **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.so3_synthesis` of these arguments, as s2fft's `wigner.inverse` is."""
    return oracle.SO3Synthesis(coefficients, grid, convention=convention).judge(result, **limits)


@_assertion
def assert_adjoint_so3_synthesis(
    result: Any, map: Any, grid: Grid, *, lmax: int, convention: str, **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.adjoint_so3_synthesis` of these arguments."""
    return oracle.AdjointSO3Synthesis(map, grid, lmax=lmax, convention=convention).judge(result, **limits)


@_assertion
def assert_floquet(
    result: Any, top: Top, *, convention: str = "standard", **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.floquet(top)`: with m upward (`standard`), or as in `qutip`."""
    return oracle.Floquet(top, convention=convention).judge(result, **limits)


@_assertion
def assert_ket(
    result: Any,
    initial: Any,
    top: Top,
    steps: int,
    *,
    convention: str = "standard",
    up_to_phase: bool = False,
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` holds the amplitudes of `initial` after these steps of the quantum top.

    `initial` is a Ket, "coherent(theta, phi)", or an array in the same convention: `standard` has m upward,
    and `qutip` has m downward and takes a Qobj too. `up_to_phase` allows a global phase.
    """
    problem = oracle.KetEvolution(initial, top, steps, convention=convention, up_to_phase=up_to_phase)
    return problem.judge(result, **limits)


@_assertion
def assert_quasienergies(
    result: Any, top: Top, *, parity: int | str | None = None, **limits: Unpack[EntryLimits]
) -> Verdict:
    """Assert that `result` is `ktexact.quasienergies(top, parity=parity)`, in any order and modulo 2 pi.

    The eigenvalues are exp(-i e), so a code that has them passes `-np.angle(eigenvalues)`.
    """
    return oracle.Quasienergies(top, parity=parity).judge(result, **limits)


@_assertion
def assert_expectation(
    result: Any,
    operator: str,
    initial: Any,
    top: Top,
    steps: int,
    *,
    convention: str = "standard",
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result` holds the expectation of `operator`, such as "Jz/j", after 0, 1, ... steps.

    A single number is the value after the last step. `initial` and `convention` are as in `assert_ket`.
    """
    has_axis = (
        hasattr(result, "__len__") and getattr(result, "shape", None) != () and not isinstance(result, str)
    )
    is_single = not has_axis or len(result) == 1
    problem = oracle.Expectation(operator, initial, top, steps, convention=convention, last_only=is_single)
    return problem.judge(result, **limits)


@_assertion
def assert_orbit(result: Any, start: Any, top: Top, steps: int, **limits: Unpack[EntryLimits]) -> Verdict:
    """Assert that `result` has a row (x, y, z) for each point of `ktexact.orbit(start, top, steps)`.

    A failure says at which step the result left the true orbit, and whether rounding explains that.
    """
    return oracle.PointEvolution(start, top, steps).judge(result, **limits)


@_assertion
def assert_tangent_map(
    result: Any,
    point: Any,
    top: Top,
    *,
    steps: int = 1,
    coordinates: str = "xyz",
    **limits: Unpack[EntryLimits],
) -> Verdict:
    """Assert that `result[..., i, k]` is the derivative of new coordinate i by old coordinate k, at `point`.

    With "xyz" it is the 3 by 3 Jacobian of the map's formula in space, and with "tangent" that times the
    projection 1 - p p^T. With "theta,phi", "phi,theta", "z,phi" or "phi,z" it is 2 by 2, and a point may be
    those two numbers. Otherwise a point is (x, y, z), scaled onto the sphere. Points may come as an array.
    """
    return oracle.TangentMap(point, top, steps=steps, coordinates=coordinates).judge(result, **limits)


__all__ = sorted(name for name in globals() if name.startswith("assert_"))
