"""The figure of the law of growth: enclosures, statistics that continue them, and the predicted slopes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ktexact.plots.style import COLOURS, GREY
from ktexact.report.paper.law import Certified, certified_runs, sample_at, samples_of
from ktexact.report.paper.plan import LOW_TWISTS, PAPER_STATES
from ktexact.report.paper.records import Curve, Curves, Data

_EARLY_STEPS, _EARLY_HEIGHT = 12.3, 14  # where the first panels end
_ENTROPY: Data = {"marker": "o", "linestyle": "none", "markersize": 3.5}
_MEAN: Data = {
    "marker": "s",
    "linestyle": "none",
    "markersize": 5,
    "fillstyle": "none",
    "markeredgewidth": 0.8,
}
_SAMPLED: Data = {"linewidth": 1.2}
_PREDICTED: Data = {"linestyle": (0, (3, 4)), "linewidth": 1.1, "color": "black"}


def draw_law(figure: Figure, data: Data, curves: Curves) -> None:
    """Draw a column for each of the paper's densities: early steps, all steps, and the regular twists."""
    chaotic = [LOW_TWISTS[0], *dict.fromkeys(sample["twist"] for sample in samples_of(data, "twists"))]
    regular = list(dict.fromkeys(sample["twist"] for sample in samples_of(data, "regular")))
    colours = dict(zip(chaotic, (GREY, *COLOURS), strict=False))
    colours |= zip((twist for twist in regular if twist not in colours), ("#882255", "#117733"), strict=False)
    last, panels = sample_at(data, PAPER_STATES[0])["steps"], figure.subplots(3, 2)
    runs = certified_runs(data)
    for state, (early, late, slow) in zip(PAPER_STATES, panels.T, strict=True):
        for twist in chaotic:
            sample, run = sample_at(data, state, twist), runs[state, twist]
            _certified(early, run, curves.get((state, twist)), colours[twist], 0, 1)
            _sampled(early, sample, colours[twist], 0)
            _sampled(late, sample, colours[twist], 0)
            start, rate = 2 * float(run[0].mean_log_degree), sample["predicted_rate"][0]
            late.plot((0, last), (start, start + rate * last), **_PREDICTED)
        for twist in regular:
            _certified(slow, runs[state, twist], curves.get((state, twist)), colours[twist], 1, 0.6)
            _sampled(slow, sample_at(data, state, twist), colours[twist], 1)
        early.set(
            title=f"from ${state}$: the first steps", xlim=(-0.3, _EARLY_STEPS), ylim=(0, _EARLY_HEIGHT)
        )
        late.set(title=f"from ${state}$: against the predicted slopes", xlim=(0, last))
        slow.set(title=f"from ${state}$: weak twists, in logarithmic time", xscale="log", ylim=(0, None))
        late.legend(title="twist $a$, also above", loc="upper left", reverse=True, alignment="left")
        slow.legend(title="twist $a$", loc="upper left", alignment="left")
    for axes in panels.flat:
        axes.set_xlabel("step")
    for axes, words in zip(panels[:, 0], ("$S$ and ", "", "$S$ and "), strict=True):
        axes.set_ylabel(words + r"$2\langle H\rangle$")
    keys: dict[str, Data] = {
        "$S$, certified": {"color": GREY, **_ENTROPY},
        r"$2\langle H\rangle$, certified": {"color": GREY, **_MEAN},
        r"$2\langle H\rangle$, statistics": {"color": GREY, **_SAMPLED},
        "slope $R$, predicted": _PREDICTED,
    }
    handles = [Line2D([], [], label=label, **look) for label, look in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys))


def _certified(
    axes: Axes, run: list[Certified], curve: Curve | None, colour: str, first: int, size: float
) -> None:
    """Draw the midpoints of S and 2 <H> from this step on, with any further S that a long run gives."""
    entropy = curve.entropy if curve else [state.entropy for state in run]
    for values, look in ((entropy, _ENTROPY), ([2 * state.mean_log_degree for state in run], _MEAN)):
        sized = look | {"markersize": size * look["markersize"]}
        axes.plot(range(first, len(values)), [*map(float, values[first:])], color=colour, **sized)


def _sampled(axes: Axes, sample: Data, colour: str, first: int) -> None:
    """Draw the statistics from this step on, in a band of two sampling errors."""
    steps, values, errors = np.array([sample[name][first:] for name in ("kept_steps", "values", "errors")])
    axes.plot(steps, values, color=colour, label=sample["twist"], **_SAMPLED)
    axes.fill_between(steps, values - 2 * errors, values + 2 * errors, color=colour, alpha=0.2, linewidth=0)
