import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import sph_harm_y

from ktexact import Density
from ktexact.plots import maps
from ktexact.plots.maps import draw_map, draw_spectrum, picture_of, plot_density
from ktexact.plots.style import styled_figure


def points_of(values):
    """Mollweide's inverse at the middles of the pixels that lie on the map."""
    rows, columns = values.shape
    v, u = np.meshgrid(
        (np.arange(rows) + 0.5) / rows * 2 - 1, (np.arange(columns) + 0.5) / columns * 2 - 1, indexing="ij"
    )
    inside = u * u + v * v < 1
    u, v = u[inside], v[inside]
    z, phi = 2 / np.pi * (np.arcsin(v) + v * np.sqrt(1 - v * v)), np.pi * u / np.sqrt(1 - v * v)
    return values[inside], np.arccos(z), phi


def test_pixels_hold_the_values_of_a_complex_density_and_have_equal_areas():
    density = Density.from_expression("2 + x*y - I*z + Y(25,-7) + I*Y(12,12)")
    values, theta, phi = (a[::37] for a in points_of(picture_of(density).values))
    expected = 2 + np.sin(theta) ** 2 * np.cos(phi) * np.sin(phi) - 1j * np.cos(theta)
    expected += sph_harm_y(25, -7, theta, phi) + 1j * sph_harm_y(12, 12, theta, phi)
    assert np.abs(values - expected).max() < 1e-4
    assert 4 * np.pi * np.mean(np.abs(values) ** 2) == pytest.approx(float(density.norm()) ** 2, rel=0.01)


def test_degrees_that_pixels_cannot_show_fade_out(monkeypatch):
    monkeypatch.setattr(maps, "MAP_DEGREE", 16)
    density = Density.from_coefficients({(8, 0): 1, (12, 0): 1, (3000, 0): 1})
    values, theta, phi = (a[::101] for a in points_of(picture_of(density).values))
    theta[theta < 0.02], theta[theta > np.pi - 0.02] = (
        0,
        np.pi,
    )  # at such degrees, the end rows show the poles
    assert np.abs(values - sph_harm_y(8, 0, theta, phi) - sph_harm_y(12, 0, theta, phi) / 2).max() < 1e-12


def test_an_imaginary_density_is_drawn_by_its_imaginary_part():
    with styled_figure(4, 2) as figure:
        image = draw_map(figure.add_subplot(), Density.from_expression("-I*y"))
    values, theta, phi = points_of(np.asarray(image.get_array()))
    assert np.abs(values + np.sin(theta) * np.sin(phi)).max() < 1e-5


def test_the_spectrum_shows_the_norm_of_each_degree():
    with styled_figure(4, 2) as figure:
        draw_spectrum(axes := figure.add_subplot(), Density.from_coefficients({(0, 0): 10, (2, 1): "1e-2*I"}))
    assert np.allclose(axes.lines[0].get_xydata(), [[0, 1], [2, -2]])


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("expression", "suffix"), [("0", "png"), ("1e900*(x + I*y)", "svg"), ("1e30 + x", "pdf")]
)
def test_odd_densities_and_titles_are_drawn_and_no_setting_leaks(tmp_path, expression, suffix):
    before, path = dict(matplotlib.rcParams.copy()), tmp_path / f"a.{suffix}"
    density = Density.from_expression(expression)
    plot_density(density, path, title=r"$\nonsense{$ <b>")
    assert path.read_bytes().startswith({"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}[suffix])
    assert dict(matplotlib.rcParams.copy()) == before
    assert (np.nanmax(picture_of(density).values.real) > 0.1) == (expression != "0")


@pytest.mark.parametrize(("expression", "peak"), [("((1+z)/2)^1000", 1), ("((1+x)/2)^120", 1)])
@pytest.mark.deep
def test_the_colour_bar_shows_the_range_that_is_there(expression, peak):
    image = plot_density(Density.from_expression(expression)).axes[0].images[0]
    assert image.colorbar.ax.get_ylim() == image.get_clim() == pytest.approx((0, peak), abs=0.01)
    assert image.get_clim() == (image.get_array().min(), image.get_array().max())


@pytest.mark.deep
def test_a_peak_narrower_than_the_rows_at_a_pole_is_drawn_and_called_smoothed():
    axes = Figure().add_subplot()
    plot_density(Density.blob(0, 0, 30000), ax=axes)
    low, high = axes.images[0].get_clim()
    assert high > 10 * abs(low) and "smoothed" in axes.texts[-1].get_text()


def test_on_the_callers_axes_it_draws_the_map_alone():
    figure = Figure()
    assert plot_density(Density.from_expression("x + I*y"), title="$", ax=figure.add_subplot()) is figure
    assert len(figure.axes) == len(figure.axes[0].images) == 1


@pytest.mark.deep
def test_threads_leave_the_settings_and_the_warning_filters_as_they_were(tmp_path):
    def draw(number):
        plot_density(Density.from_expression("x"), tmp_path / f"{number}.svg")
        return (tmp_path / f"{number}.svg").read_bytes()

    first = draw(0)
    with matplotlib.rc_context({"keymap.quit": ["z"]}), ThreadPoolExecutor(3) as pool:
        before, pictures = (dict(matplotlib.rcParams.copy()), warnings.filters[:]), pool.map(draw, range(3))
        assert matplotlib.rcParams["keymap.quit"] == ["z"] and set(pictures) == {first}
        assert (dict(matplotlib.rcParams.copy()), warnings.filters) == before


def test_points_land_on_the_pixels_of_their_values():
    values = picture_of(Density.from_expression("x + 2*y + 3*z")).values.real
    z, longitude = np.array([0.9, -0.3, 0.0]), np.array([0.5, 4.0, -1.0])
    across, up = maps.on_the_map(z, longitude)
    drawn = values[((up + 1) / 2 * len(values)).astype(int), ((across + 2) / 2 * len(values)).astype(int)]
    assert drawn == pytest.approx(
        np.sqrt(1 - z * z) * (np.cos(longitude) + 2 * np.sin(longitude)) + 3 * z, abs=0.03
    )
