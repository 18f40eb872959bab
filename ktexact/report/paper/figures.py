"""The report's figures. Curves differ by marker and dash as well as colour, so that they read in grey."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from flint import arb
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ktexact.plots.orbits import draw_hemisphere, draw_histogram, projected
from ktexact.plots.style import COLOURS, GREY, save_figure, styled_figure
from ktexact.report.paper.law_figure import draw_law
from ktexact.report.paper.plan import (
    EVEN_EVEN,
    LOW_TWISTS,
    PAPER_LMAX,
    PAPER_STATES,
    PAPER_STEPS,
    TWIST,
    UNSYMMETRISED,
)
from ktexact.report.paper.records import Curves, Data, read_balls
from ktexact.report.paper.sampling import PAPER_FIGURES

_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")
_LABELS = {"x": "$x$", "y": "$y$", EVEN_EVEN: "$xyz$", UNSYMMETRISED: "$C_{11} = 1$"}


def _look(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def _by_step(axes: Axes, values: Sequence[arb], label: str, index: int, first: int = 0) -> None:
    """Midpoints against the step, with a bar where the radius is large enough to see."""
    steps = np.arange(first, first + len(values))
    middles, radii = np.array([(float(value), float(value.rad())) for value in values]).T
    axes.plot(steps, middles, label=label, **_look(index))
    wide = radii > 0.005
    axes.errorbar(
        steps[wide], middles[wide], radii[wide], fmt="none", ecolor=_look(index)["color"], capsize=3
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("step")


def _orbit(figure: Figure, data: Data, curves: Curves) -> None:
    axes = figure.subplots()
    draw_hemisphere(axes, data["orbits"]["chaotic"]["rounded_points"], 1)
    kinds: dict[str, list[list[float]]] = {}
    for found in data["orbits"]["periodic"]:
        name = f"{found['stability']} " + (
            "fixed point" if found["period"] == 1 else f"period {found['period']}"
        )
        kinds.setdefault(name, []).extend([float(x["mid"]) for x in point] for point in found["points"])
    for (name, points), marker, colour in zip(kinds.items(), "XosD", COLOURS, strict=False):
        x, z = projected(points, 1).T
        axes.plot(x, z, marker, color=colour, markersize=9, markeredgecolor="white", label=name)
    figure.legend(loc="outside lower center", ncols=len(kinds))


def _exponents(figure: Figure, data: Data, curves: Curves) -> None:
    sample = data["lyapunov"]
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    draw_histogram(left, sample["histogram"])
    left.axvline(float(PAPER_FIGURES["mean"]), color="black", linestyle="--", label="the paper's mean")
    left.legend()
    summaries = sample["cuts"]
    for index, (name, label) in enumerate(
        zip(PAPER_FIGURES, ("regular share", "mean", "deviation"), strict=True)
    ):
        ratios = [summary[name] / float(PAPER_FIGURES[name]) for summary in summaries]
        right.plot(
            [summary["cut"] for summary in summaries], ratios, label=label, markevery=5, **_look(index)
        )
    right.axhline(1, color=GREY, linewidth=0.8)
    right.set(xlabel="largest exponent counted as regular", ylabel="our figure over the paper's")
    right.legend(loc="upper center")


def _pure_twist(figure: Figure, data: Data, curves: Curves) -> None:
    axes, twist = figure.subplots(), data["twist"]
    first, second = ([float(s.exp()) for s in read_balls(twist["entropy"][state])] for state in PAPER_STATES)
    axes.plot(twist["angles"], first, label=f"from {_LABELS[PAPER_STATES[0]]}")
    axes.plot(twist["angles"], second, "o", fillstyle="none", label=f"from {_LABELS[PAPER_STATES[1]]}")
    axes.set(xlabel="angle $a$ of the twist", ylabel=r"$\exp S$", ylim=(0, None))
    axes.legend()


def _entropies(figure: Figure, data: Data, curves: Curves) -> None:
    rows = figure.add_gridspec(2, 1, height_ratios=(5, 4))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    entropy, gain = upper.subplots(1, 2)
    for index, (state, label) in enumerate(_LABELS.items()):
        curve = curves[state, TWIST]
        _by_step(entropy, curve.entropy, f"{label}, {curve.symmetry or 'no symmetry'}", index)
        _by_step(gain, curve.gains, label, index, first=1)
    for axes in (entropy, gain):
        axes.axvline(PAPER_STEPS, color=GREY, linewidth=0.8, zorder=1)
    entropy.set(title=f"$a = {TWIST}$; the paper stopped at the upright line", ylabel="entropy $S$")
    gain.set(title=f"$a = {TWIST}$, step by step", ylabel="gain in $S$")
    entropy.legend(loc="lower right")
    panels = lower.subplots(1, len(LOW_TWISTS), sharey=True)
    angles, pure = np.array(data["twist"]["angles"]), read_balls(data["twist"]["entropy"][PAPER_STATES[0]])
    for axes, twist in zip(panels, LOW_TWISTS, strict=True):
        for index, state in enumerate(PAPER_STATES):
            _by_step(axes, curves[state, twist].entropy, _LABELS[state], index)
        steps = angles / float(twist)
        steps = steps[steps <= len(curves[PAPER_STATES[0], twist].gains)]
        axes.plot(steps, [float(s) for s in pure[: len(steps)]], ":", color="black", label="pure twist")
        axes.set_title(f"$a = {twist}$")
    panels[0].set_ylabel("entropy $S$")
    panels[-1].legend(loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.6, handletextpad=0.4)


def _spectrum(figure: Figure, data: Data, curves: Curves) -> None:
    axes = figure.subplots()
    for index, step in enumerate(data["evolution"]["runs"][0]["steps"][1:]):
        pairs = zip(step["degrees"], step["rounded_shares"], strict=True)
        degrees, shares = np.array([pair for pair in pairs if pair[1] is not None]).T
        axes.loglog(degrees, shares, label=f"step {step['step']}", markevery=0.12, **_look(index))
    axes.axvline(PAPER_LMAX, color=GREY, linewidth=0.8, label="the paper's last $l$")
    axes.set(xlabel="degree $l$", ylabel="share of the squared norm in that degree", ylim=(1e-13, 2))
    figure.legend(loc="outside right center")


def _quantum(figure: Figure, data: Data, curves: Curves) -> None:
    axes, runs = figure.subplots(), data["quantum"]["runs"]
    _by_step(axes, curves[runs[0]["initial"], runs[0]["twist"]].entropy, "classical", 0)
    for index, run in enumerate(runs, start=1):
        _by_step(axes, read_balls(step["entropy"] for step in run["steps"]), f"spin {run['spin']}", index)
    axes.set_ylabel("entropy $S$")
    axes.legend(loc="lower right", ncols=len(runs) + 1)


def _autocorrelation(figure: Figure, data: Data, curves: Curves) -> None:
    axes = figure.subplots()
    for index, run in enumerate(run for run in data["evolution"]["runs"] if "autocorrelation" in run):
        _by_step(axes, read_balls(run["autocorrelation"]), f"from {_LABELS[run['initial']]}", index)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_ylabel(r"$\langle \rho_0, \rho_n \rangle \,/\, \langle \rho_0, \rho_0 \rangle$")
    axes.legend()


# By the name of its file: a figure's width and height in inches, and what draws it.
FIGURES: dict[str, tuple[float, float, Callable[[Figure, Data, Curves], None]]] = {
    "figure-1": (6.4, 6.6, _orbit),
    "figure-2": (8.4, 3.8, _exponents),
    "figure-3": (6.4, 3.8, _pure_twist),
    "figure-4": (8.4, 7.6, _entropies),
    "spectrum": (8.4, 4.4, _spectrum),
    "quantum": (8.4, 4.2, _quantum),
    "autocorrelation": (8.4, 3.8, _autocorrelation),
    "growth": (9.2, 10.4, draw_law),
}


def draw_figures(data: Data, curves: Curves, folder: Path) -> None:
    """Save each figure for which there is data."""
    for name, (width, height, draw) in FIGURES.items():
        if name != "growth" or name in data:
            with styled_figure(width, height) as figure:
                draw(figure, data, curves)
                save_figure(figure, folder / f"{name}.png")
