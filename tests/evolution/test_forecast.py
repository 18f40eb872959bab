import numpy as np
import pytest

import ktexact as kt
from ktexact.evolution import forecast as forecasts
from ktexact.evolution.forecast import forecast
from ktexact.evolution.request import checked_request

X = kt.Density.from_expression("x")


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("expression", "top", "steps", "tolerance"),
    [
        ("x", kt.KickedTop("3"), 5, "1e-4"),
        ("x", kt.KickedTop("3"), 3, "1e-100"),
        ("y", kt.KickedTop("3"), -4, "1e-12"),
        ("x", kt.KickedTop("1/2"), 50, "1e-12"),
        ("x", kt.KickedTop("3", "0"), 20, "1e-12"),
        ("x", kt.KickedTop("3", spin=10), 9, "1e-12"),
        ("((1-z)/2)^220", kt.KickedTop("3"), 4, "1e-2"),
        ("z", kt.KickedTop("3", first="turn"), 3, "1e-8"),
        ("Y(100,3)", kt.KickedTop("30"), 1, "1e-12"),
    ],
)
def test_expected_degrees_are_within_a_factor_of_two(expression, top, steps, tolerance):
    arguments = kt.Density.from_expression(expression), top, steps
    states = kt.trajectory(*arguments, tolerance=tolerance)
    for expected, state in zip(
        forecast(checked_request(*arguments, tolerance=tolerance)), states, strict=True
    ):
        assert state.lmax / 2 <= expected.lmax <= 2 * state.lmax


@pytest.mark.parametrize(
    ("top", "steps", "tolerance"),
    [
        (kt.KickedTop("3"), 6, "1e-2"),
        (kt.KickedTop("3"), 3, "1e-30"),
        (kt.KickedTop("9", spin=30), 6, "1e-20"),
    ],
)
def test_the_size_of_a_checkpoint_is_foreseen(tmp_path, top, steps, tolerance):
    kt.save(kt.evolve(X, top, steps, tolerance=tolerance), tmp_path / "last.ktx")
    expected = forecast(checked_request(X, top, steps, tolerance=tolerance))[-1].file
    assert 0.7 < (tmp_path / "last.ktx").stat().st_size / expected < 1.3


@pytest.mark.parametrize(
    ("top", "steps", "engine", "advice"),
    [
        (kt.KickedTop("3"), 50, "fast", r"About \d steps would fit"),
        (kt.KickedTop("1e9"), 1, "fast", "weaker twist"),
        (kt.KickedTop("1e900"), 3, "fast", "weaker twist"),
        (kt.KickedTop("3"), 7, "reference", "of work.*use the fast engine"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_at_the_call(top, steps, engine, advice):
    with pytest.raises(kt.LimitError, match=f"cannot fit.*degree.*[GT]B.*{advice}"):
        kt.trajectory(X, top, steps, engine=engine)


def test_an_unsure_run_starts_and_stops_before_a_step_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(forecasts, "available_memory", lambda: 10**7)
    done = []
    with pytest.raises(kt.LimitError, match=r"step [5-7] would reach.*force=True"):
        done.extend(state.lmax for state in kt.trajectory(X, kt.KickedTop("3"), 7, tolerance="1e-12"))
    assert 3 <= len(done) <= 6


def test_force_overrides_the_forecast(monkeypatch):
    monkeypatch.setattr(forecasts, "available_memory", lambda: 0)
    monkeypatch.setattr(forecasts, "_PROGRAM_BYTES", 0)
    calls = (lambda **o: kt.evolve(X, kt.KickedTop(), 4, **o), lambda **o: kt.twist(X, 400, **o))
    for call in calls:
        with pytest.raises(kt.LimitError, match="cannot fit"):
            call(tolerance="1e-3")
        assert call(tolerance="1e-3", force=True).lmax > 100


@pytest.mark.parametrize(
    ("expression", "twist", "steps"), [("((1-y)/2)^120", "0.9", 60), ("((1-z)/2)^220", "3", 6)]
)
@pytest.mark.deep
def test_a_localised_density_is_not_refused(expression, twist, steps, monkeypatch):
    monkeypatch.setattr(forecasts, "available_memory", lambda: 5 * 10**8)
    start = kt.Density.from_expression(expression)
    last = kt.evolve(start, kt.KickedTop(twist), steps, tolerance="1e-2")
    assert last.lmax < 1500 and last.norm().overlaps(start.norm()) and last.radius < start.norm() / 100


@pytest.mark.parametrize(
    ("blob", "top", "steps", "reached"),  # by runs that were forced
    [((0, 0, 1000), (2,), 30, 700), ((0, 0, 3000), (3, "1/100"), 100, 280), ((0, 0, 10000), (2,), 20, 1150)],
)
def test_a_narrow_blob_is_found_though_its_degrees_are_high(blob, top, steps, reached):
    arguments = kt.Density.blob(*blob), kt.KickedTop(*top), steps
    assert reached / 2 < forecast(checked_request(*arguments, tolerance="1e-3"))[-1].lmax < 2 * reached


@pytest.mark.filterwarnings("error")
def test_a_constant_resumes_without_a_warning():
    one = kt.Density.from_expression("1")
    assert all(state.is_constant for state in kt.trajectory(one, kt.KickedTop(), 3, resume=(1, one)))


def test_growth_that_does_not_come_corrects_the_forecast(monkeypatch):
    """A forecast of doubling at each step, for a run whose degree hardly moves."""
    monkeypatch.setattr(forecasts, "expected_degrees", lambda *_, **__: 150 * 2.0 ** np.arange(9))
    monkeypatch.setattr(forecasts, "available_memory", lambda: 4 * 10**9)
    start = kt.Density.from_expression("Y(150,2)")
    assert kt.evolve(start, kt.KickedTop("1e-4", "0"), 9, tolerance="1e-3").lmax < 160


def test_a_strong_twist_that_does_little_is_not_refused():
    for expression, twist in (("z", "1e9"), ("z", "1e400"), ("z^2", "1e7")):
        zonal = kt.Density.from_expression(expression)
        change = kt.twist(zonal, twist).coefficient(zonal.lmax, 0) - zonal.coefficient(zonal.lmax, 0)
        assert change.contains(0) and abs(change) < 1e-19
    assert kt.evolve(X, kt.KickedTop("1e30", spin=2), 2).lmax == 4


def test_the_tables_of_a_large_spin_are_counted(monkeypatch):
    monkeypatch.setattr(forecasts, "available_memory", lambda: 10**8)
    with pytest.raises(kt.LimitError, match="free here"):
        kt.trajectory(X, kt.KickedTop(spin=10**6), 1)
