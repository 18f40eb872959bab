"""The law of growth: what the data say of it, and the verdicts on the paper's conclusions that follow."""

from math import hypot, nan
from typing import NamedTuple

from flint import arb

from ktexact.report.paper.plan import PAPER_STATES, TURN, TWIST
from ktexact.report.paper.records import Data, read_ball
from ktexact.report.paper.sampling import SIGMAS
from ktexact.report.paper.verdicts import Claim, verdict

LAW_PERCENT = 5
LEAST_TRIALS = 6
CHAOTIC_RATE = 0.02  # below this predicted gain, the logarithmic growth of the regular part hides the law


class Certified(NamedTuple):
    """The enclosures of one classical density at one step."""

    step: int
    entropy: arb
    mean_log_degree: arb

    @property
    def excess(self) -> arb:
        """S - 2 <H>."""
        return self.entropy - 2 * self.mean_log_degree


def certified_runs(data: Data) -> dict[tuple[str, str], list[Certified]]:
    """Give the steps of each classical run, by its initial density and twist."""
    return {
        (run["initial"], run["twist"]): [
            Certified(step["step"], read_ball(step["entropy"]), read_ball(step["mean_log_degree"]))
            for step in run["steps"]
        ]
        for section in ("classes", "evolution", "growth")
        for run in data[section]["runs"]
    }


def samples_of(data: Data, purpose: str) -> list[Data]:
    """Give the runs of the statistics that the plan made for this purpose."""
    return [sample for sample in data.get("growth", {}).get("samples", ()) if sample["purpose"] == purpose]


def sample_at(data: Data, initial: str, twist: str = TWIST) -> Data:
    """Give the first run of the statistics from this density, at this twist and the paper's turn."""
    wanted = initial, twist, TURN
    samples: list[Data] = data["growth"]["samples"]
    return next(s for s in samples if (s["initial"], s["twist"], s["turn"]) == wanted)


def late_rate(sample: Data) -> list[float]:
    """Give the gain of 2 <H> in a step over the second half of a run, and its sampling error."""
    return list(sample["windows"][-1]["rate"])


def exceeds(first: list[float], second: list[float], percent: int = LAW_PERCENT) -> bool:
    """Tell whether one estimate is above another by more than this share of it, and their sampling errors."""
    return first[0] - second[0] > percent / 100 * abs(first[0]) + SIGMAS * hypot(first[1], second[1])


def obeys(sample: Data) -> bool:
    """Tell whether the late gain of a run is the predicted one."""
    seen, predicted = late_rate(sample), sample["predicted_rate"]
    return not (exceeds(seen, predicted) or exceeds(predicted, seen))


def trials(data: Data) -> list[Data]:
    """Give the longest run of each density and top that has a gain to predict.

    A run that agrees only by the size of its sampling errors is no trial.
    """
    by_length = sorted(data["growth"]["samples"], key=lambda sample: sample["steps"])
    longest = {(s["initial"], s["twist"], s["turn"]): s for s in by_length}

    def is_trial(sample: Data) -> bool:
        rate, error = sample["predicted_rate"]
        is_sharp = hypot(error, late_rate(sample)[1]) <= LAW_PERCENT / 100 * rate
        return rate >= CHAOTIC_RATE and (is_sharp or not obeys(sample))

    return list(filter(is_trial, longest.values()))


def lengthened(data: Data) -> str:
    """Say, after a sentence, which trials are longer runs in the place of ones that missed."""
    first_runs = (
        sample_at(data, sample["initial"], sample["twist"]) for sample in samples_of(data, "longer")
    )
    return "".join(
        f" From {named(sample)} it took a longer run: after {sample['steps']} steps the gain is only "
        f"{late_rate(sample)[0] / sample['predicted_rate'][0]:.2f} R."
        for sample in first_runs
        if not obeys(sample)
    )


def plus_minus(estimate: list[float], places: int = 3) -> str:
    """Show an estimate with its sampling error."""
    return f"{estimate[0]:.{places}f} ± {estimate[1]:.{places}f}"


def named(sample: Data) -> str:
    """Name the density and the top of a run."""
    turn = f" and a turn of {sample['turn']}" * (sample["turn"] != TURN)
    return f"`{sample['initial']}` at a = {sample['twist']}{turn}"


def law_claim(data: Data) -> Claim:
    """Judge the paper's main conclusion."""
    tried = trials(data)
    misses = [sample for sample in tried if not obeys(sample)]
    predicted = [sample["predicted_rate"][0] for sample in tried] or [nan]
    ratios = [late_rate(sample)[0] / sample["predicted_rate"][0] for sample in tried] or [nan]
    return Claim(
        "growth-and-exponent",
        "The growth of S has no simple relation to the Lyapunov exponent.",
        f"The late gain of `2<H>` agrees with R in {len(tried) - len(misses)} of {len(tried)} trials, with R "
        f"from {min(predicted):.2f} to {max(predicted):.2f}. It is {min(ratios):.2f} to {max(ratios):.2f} "
        "times R." + "".join(f" It misses from {named(sample)}." for sample in misses) + lengthened(data),
        f"A trial is the longest run of a density and top with R >= {CHAOTIC_RATE}, unless it agrees with "
        f"sampling errors above {LAW_PERCENT}%. Corrected if there are {LEAST_TRIALS} or more and all agree, "
        "confirmed if most do not. That S follows `2<H>` is seen, and not proven.",
        verdict(confirmed=2 * len(misses) > len(tried), corrected=len(tried) >= LEAST_TRIALS and not misses),
    )


def two_rates_claim(data: Data) -> Claim:
    """Judge whether the paper's two densities keep different rates."""
    samples = [sample_at(data, state) for state in PAPER_STATES]
    first, second = map(late_rate, samples)
    window = samples[0]["windows"][-1]
    return Claim(
        "rate-by-class",
        f"At a = {TWIST}, `{PAPER_STATES[0]}` and `{PAPER_STATES[1]}` go on gaining at different rates.",
        f"From step {window['first']} to {window['last']}, `2<H>` gains {plus_minus(first)} and "
        f"{plus_minus(second)} in a step."
        + " That reverses the order of the paper's steps."
        * exceeds(second, first, 0),
        f"Confirmed if they are more than {LAW_PERCENT}% and {SIGMAS} sampling errors apart.",
        verdict(confirmed=exceeds(first, second) or exceeds(second, first), corrected=False),
    )
