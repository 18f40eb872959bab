"""Each stated limit, at its figure and just past it. The figures are the manual's, and not the code's names.

Where the work at a limit is long, the call is stopped at the first thing that it does after the check.
"""

import gzip
import io
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import ktexact as kt
from ktexact import KickedTop, symbolic
from ktexact.cli.matrix import MatrixOptions
from ktexact.formats import ktx, sources
from ktexact.formats.containers import archives, fits_tables
from ktexact.formats.files import checked_format
from ktexact.inputs.parse import exact
from ktexact.inputs.polynomial import harmonic_coefficients
from ktexact.oracle.adapters.greeting import read_greeting
from ktexact.oracle.adapters.protocol import ProtocolError, read_line
from ktexact.oracle.audit.cases import Case
from ktexact.oracle.audit.results import Settings
from ktexact.oracle.judge.half_steps import half_steps
from ktexact.special import goal
from ktexact.special.accuracy import check_bits
from ktexact.support.machine import thread_count
from tests.coefficient_files import field_rows, read_text
from tests.formats.test_archives import tarred
from tests.formats.test_ktx import KEPT, PART, assembled, sections

HALF, LITTLE = Fraction(1, 2), Fraction(1, 100)
ROWS, MEMORY = field_rows("{l} {m} {c} {s}"), "support.machine.available_memory"
LONG = "".join(f"{l} 1 1 0\n" for l in range(1, 20))


class PassedError(Exception):
    pass


def constant(text):
    return exact(text, "twist")


def expectation(text):
    return kt.Ket.coherent(1, 0, 0).expectation(text)


def table(text):
    return read_text(Path(), text, "geodesy")


def packed(times):
    return gzip.compress(packed(times - 1)) if times else ROWS.encode()


def unpacked(size, packed):
    archives.check_unpacked(size, SimpleNamespace(name="a.gz", packed=packed))


def stored(**changes):
    header = sections(KEPT.read_bytes())[0] | {"lmax": 1, "parts": [PART]} | changes
    return ktx.read_ktx(io.BytesIO(assembled(header, b"\0")), "a.ktx")


def evolved(spin=None, **options):
    return kt.evolve(kt.Density.from_expression("z"), KickedTop(0, spin=spin), 0, **options)


def lasting(seconds, engine):
    """One step, whose forecast is so many seconds."""
    costs = np.array([[1.0], [seconds], [0.0]])
    with mock.patch("ktexact.evolution.forecast.Forecaster.costs", return_value=costs):
        return kt.evolve(kt.Density.from_expression("x"), KickedTop(), 1, tolerance=0.1, engine=engine)


def matrix_file(size):
    with mock.patch("ktexact.support.atomic.check_writable"):
        MatrixOptions("1e-3", Path("a.npy")).deliver({}, "", 0, size, None)


def series(count, term):
    return "+".join(term.format(k) for k in range(count))


# A call, the last value allowed, a step past it, words of the refusal, and perhaps where to stop the call.
LIMITS = {
    "iterations of an analysis": (
        lambda n: kt.analysis([[1]], kt.Grid.gauss_legendre(1, 1), lmax=0, convention="ambix", iterations=n),
        100, 1, "100", "special.adjoint.coefficients_of",
    ),
    "length of an expression": (lambda n: constant("1".ljust(n)), 200_000, 1, "200000 characters"),
    "nesting": (lambda n: constant("1^" * n + "1"), 50, 1, "50 levels"),
    "digits of a constant": (lambda n: constant("9" * n), 20_000, 1, "20000 digits"),
    "digits with an exponent": (lambda n: constant(f"1e{n - 1}"), 20_000, 1, "20000 digits"),
    "digits of a Python integer": (lambda n: constant(10**n - 1), 20_000, 1, "20000 digits"),
    "unlike terms": (lambda n: constant(series(n, "pi^{}")), 200, 1, "200 unlike"),
    "degree of Y": (lambda n: harmonic_coefficients(f"Y({n},0)"), 100_000, 1, "100000"),
    "degree of a power": (lambda n: harmonic_coefficients(f"(x+I*y)^{n}"), 5000, 1, "5000"),
    "size of a power": (
        lambda n: harmonic_coefficients(f"(x+y+z)^{n}"),
        157, 1, "too large", "inputs.polynomial._Polynomial._expanded",
    ),
    "degree of a density": (
        lambda n: kt.Density.from_coefficients({(n, 0): 1}), 100_000, 1, "100000", MEMORY
    ),
    "concentration": (lambda n: kt.Density.blob(0, 0, n), 10**6, LITTLE, "1000000", MEMORY),
    "tolerance": (lambda n: evolved(tolerance=f"1e-{n}"), 200, 1, "1e-200"),
    "spin of a top": (evolved, 10**6, HALF, "1000000"),
    "up_to": (lambda n: evolved(up_to=n), 100_000, 1, "100000"),
    "truncate_at": (lambda n: evolved(truncate_at=n), 100_000, 1, "100000"),
    "steps": (
        lambda n: kt.trajectory(kt.Ket.coherent(1, 0, 0), KickedTop(spin=1), -n), 10**6, 1, "1000000 steps"
    ),
    "time on the fast engine": (lambda n: lasting(n, "fast"), 30 * 86400, 1, "stops at 30 days"),
    "time on the reference engine": (lambda n: lasting(n, "reference"), 3600, 1, "stops at 60 min"),
    "time for an array of values": (lambda n: goal.check_size("it", 1, 53, n), 3600, 1, "limit of an hour"),
    "threads": (thread_count, 1024, 1, "1024"),
    "degree of an entry of d": (lambda n: kt.wigner_d_element(n, n, n, 1), 100_000, HALF, "100000"),
    "degree of a twist matrix": (lambda n: kt.twist_matrix(n, "1e-5", n), 100_000, 1, "100000"),
    "digits of an entry": (lambda n: kt.wigner_d_element(1, 0, 0, 1, n), 10_000, 1, "10000"),
    "exact quarter turn": (symbolic.quarter_turn, 100, HALF, "100", "symbolic.comb"),
    "exact twist": (lambda n: symbolic.twist_element(n, n, n, 0), 500, 1, "500"),
    "degree of harmonics": (lambda n: kt.harmonics(n, n, 1, 1), 100_000, 1, "100000"),
    "derivative by x": (lambda n: kt.legendre(2, 0, 0.5, derivative=n), 50, 1, "50"),
    "degree of a 3j symbol": (lambda n: kt.wigner_3j(n, n, 0, 0, 0, 0), 100_000, HALF, "100000"),
    "values in a result": (lambda n: kt.rotation_matrix(n, angles=(1, 1, 1)), 4999, 1, "100000000", MEMORY),
    "points of a grid": (lambda n: kt.Grid.equiangular(10**4, n, "CC"), 10**4, 1, "100000000"),
    "working precision": (check_bits, 2**21, 1, "2097152 bits"),
    "spin of a ket": (lambda n: kt.Ket.coherent(n, 0, 0), 100_000, HALF, "100000", "states.ket.coherent"),
    "spin of a Floquet matrix": (lambda n: kt.floquet(KickedTop(spin=n)), 4000, HALF, "4000", MEMORY),
    "spin of quasienergies": (lambda n: kt.quasienergies(KickedTop(spin=n)), 1000, HALF, "1000", MEMORY),
    "spin of a Husimi function": (lambda n: kt.Ket.coherent(n, 0, 0).husimi(), 1000, HALF, "1000", MEMORY),
    "degree of an operator": (lambda n: expectation(f"Jz*Jz^{n - 1}"), 64, 1, "degree 64"),
    "terms of an operator": (lambda n: expectation(series(n, "pi^{}*Jz")), 600, 1, "600 terms"),
    "steps of an orbit": (
        lambda n: kt.orbit((1, 2, 3), KickedTop(0), n), 10**6, 1, "1000000", "orbits.certified._points"
    ),
    "twist of periodic orbits": (
        lambda n: kt.periodic_orbits(KickedTop(-n)), 10**4, LITTLE, "10000", "orbits.periodic._orbits"
    ),
    "orbits in statistics": (
        lambda n: kt.lyapunov(KickedTop(), n), 10**7, 1, "10000000", "orbits.statistics.exact_real"
    ),
    "axis in statistics": (
        lambda n: kt.lyapunov(KickedTop(), 1, stop_axis=n), 1e100, 1e90, "1e100", "orbits.statistics.follow"
    ),
    "points of a portrait": (
        lambda n: kt.plot_portrait(KickedTop(), orbits=1, steps=n),
        10**7, 1, "10000000", "plots.portrait.float_orbits",
    ),
    "steps that the oracle follows": (lambda n: half_steps(KickedTop(), n, None), 10**5, 1, "100000"),
    "lmax of an audit": (lambda n: Settings(lmax=n), 4000, 1, "4000"),
    "cases of an audit": (lambda n: Settings(cases=n), 10**6, 1, "1000000"),
    "size of a case": (lambda n: Case.parse(f"wigner_d:degree={n},angle=1"), 4000, 0.5, "4000"),
    "an adapter's line": (lambda n: read_line(io.BytesIO(b"a" * (n - 1) + b"\n")), 65_536, 1, "65536 bytes"),
    "an adapter's greeting": (
        lambda n: read_greeting(io.BytesIO(b"offers rotate\n" * (n - 1) + b"ready\n"), "a"),
        200, 1, "200 lines"
    ),
    "degree in a file": (lambda n: table(f"{n} 0 1 0\n"), 100_000, 1, "100000"),
    "line of a file": (lambda n: table(ROWS + "#" * n + "\r\n"), 10**7, 1, "10000000 characters"),
    "lines above the data": (lambda n: table("title\n" * n + ROWS), 1000, 100, "1000 lines"),
    "numeric lines above the data": (lambda n: table("1.5 2.5 3.5\n" * n + LONG), 5, 1, "line 6"),
    "digits in a file": (lambda n: table(f"1 0 -1.{'1' * (n - 1)}e-5 0\n"), 4000, 1, "4000 digits"),
    "highest place in a file": (lambda n: table(f"1 0 1e{n} 0\n"), 20_000, 1, "1e20000"),
    "lowest place in a file": (lambda n: table(f"1 0 0.1e-{n - 1} 0\n"), 20_000, 1, "1e-20000"),
    "rows of a written file": (
        lambda n: checked_format("a.csv", None, n, 0, False, overwrite=False),
        17_319, 1, "300000000", "formats.files.check_writable",
    ),
    "entries of a written matrix": (matrix_file, 17_320, 1, "300000000", "cli.matrix.progress_bar"),
    "unpacked size": (lambda n: unpacked(n, 10**6), 356 * 10**6, 1, "360 MB"),
    "largest unpacked size": (lambda n: unpacked(n, 10**9), 20 * 10**9, 1, "20 GB"),
    "depth of containers": (lambda n: table(packed(n)), 4, 1, "4 times"),
    "width in .ktx": (lambda n: stored(parts=[PART | {"width": n}]), 120, 1, "1 to 120"),
    "exponent in .ktx": (lambda n: stored(exponent=n), -(2**22), -1, "-4194304"),
}  # fmt: skip


@pytest.mark.parametrize("name", LIMITS)
def test_at_a_limit_and_just_past_it(tmp_path, monkeypatch, name):
    def stop(*arguments, **options):
        raise PassedError

    call, last, step, words, *place = LIMITS[name]
    monkeypatch.chdir(tmp_path)
    with pytest.raises((kt.KtexactError, ProtocolError), match=rf"(?<!\d){words}(?!\d)"):
        call(last + step)
    if place:
        monkeypatch.setattr(f"ktexact.{place[0]}", stop)
        with pytest.raises(PassedError):
            call(last)
    else:
        call(last)


def piped(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(ROWS.encode())))
    return kt.load("-", "geodesy")


def as_fits(_):
    """Its headers have 4 cards and 19."""
    kt.save(kt.Density.from_expression("x"), "a.fits", overwrite=True)
    return kt.load("a.fits")


@pytest.mark.parametrize(
    ("module", "name", "size", "call", "words"),
    [
        (sources, "MAX_PIPED", len(ROWS), piped, "limit for a pipe"),
        (fits_tables, "MAX_CARDS", 23, as_fits, "limit of 22 cards"),
        (archives, "MAX_MEMBERS", 2, lambda _: table(tarred({"a": ROWS.encode(), ".b": b""})), "1 members"),
        (
            ktx,
            "MAX_HEADER",
            int.from_bytes(KEPT.read_bytes()[12:16], "little"),
            lambda _: kt.load(KEPT),
            r"header is past the limit of \d+ bytes",
        ),
    ],
)
def test_a_limit_too_large_to_fill_is_lowered_to_the_input(
    tmp_path, monkeypatch, module, name, size, call, words
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(module, name, size)
    assert call(monkeypatch).lmax > 0
    monkeypatch.setattr(module, name, size - 1)
    with pytest.raises(kt.KtexactError, match=words):
        call(monkeypatch)
