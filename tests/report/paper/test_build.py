import json
import re
import shutil

import numpy as np
import pytest
from matplotlib.image import imread

from ktexact.exact.balls import precision, radius
from ktexact.report.paper.build import all_claims, read_data, redraw
from ktexact.report.paper.long_runs import entropy_curves
from ktexact.report.paper.records import BITS, read_ball, read_balls
from ktexact.report.paper.text import report_text
from tests.commands import refusal, run
from tests.report.paper.committed import COMMITTED, committed_data
from tests.report.paper.test_long_runs import long_run

# From an independent computation in floating point, good to about 1e-12.
ENTROPY = {
    "x": [2.0652026631189, 3.0413258576877, 3.9488131326315, 4.8749868487501, 5.3649854367921],
    "y": [2.1178485717204, 3.2019799789160, 3.8997732243730, 4.4748486124630, 4.8173929594515],
}
FIRST_DEGREE_LEFT_OUT = [10, 31, 83, 211, 529]


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "new" / "paper"
    result = run("report", "paper", "--output", folder, "--quick")
    assert (result.status, result.out) == (0, f"{folder / 'report.md'}\n")
    return folder


def agree(ours, kept, width):
    pairs = list(zip(read_balls(ours), read_balls(kept), strict=False))
    return len(pairs) == len(ours) and all(
        a.overlaps(b) and max(radius(a), radius(b)) < width for a, b in pairs
    )


@pytest.mark.deep
def test_every_link_leads_to_a_file_and_every_figure_is_shown(quick):
    for folder in (quick, COMMITTED):
        links = re.findall(r"\]\(([^)#]+)\)", (folder / "report.md").read_text())
        assert all((folder / link).exists() for link in links)
        assert {link for link in links if link.endswith(".png")} == {p.name for p in folder.glob("*.png")}
    assert [imread(path)[..., :3].std() > 0.05 for path in quick.glob("*.png")] == [True] * 9


@pytest.mark.deep
def test_entropies_and_reach_match_an_independent_computation(quick):
    runs = read_data(quick)["evolution"]["runs"]
    for record in runs[:2]:
        for step, expected in zip(record["steps"][1:], ENTROPY[record["initial"]], strict=True):
            entropy = read_ball(step["entropy"])
            assert abs(float(entropy) - expected) <= radius(entropy) + 2e-12 < 1e-5
    for step, expected in zip(runs[0]["steps"][1:], FIRST_DEGREE_LEFT_OUT, strict=True):
        assert step["reach"] == [expected - 1] * 2


@pytest.mark.deep
def test_the_autocorrelation_is_an_integral_along_orbits(quick):
    z, weights = np.polynomial.legendre.leggauss(400)
    z, phi = np.meshgrid(z, np.arange(800) * np.pi / 400)
    x, y = first = np.sqrt(1 - z * z) * np.array([np.cos(phi), np.sin(phi)])
    runs = read_data(quick)["evolution"]["runs"][:2]
    for step in range(6):
        expected = (first * [x, y] * weights).sum(axis=(1, 2)) / (first * first * weights).sum(axis=(1, 2))
        assert [float(r["autocorrelation"][step]["mid"]) for r in runs] == pytest.approx(expected, abs=1e-7)
        x, y, z = z, x * np.sin(3 * z) + y * np.cos(3 * z), y * np.sin(3 * z) - x * np.cos(3 * z)


@pytest.mark.deep
def test_the_committed_data_agrees_with_a_fresh_computation(quick):
    ours, kept = read_data(quick), read_data(COMMITTED)
    assert {section["plan"] for section in kept.values()} == {"full"}
    for section in ("evolution", "quantum"):
        for a, b in zip(ours[section]["runs"], kept[section]["runs"], strict=False):
            assert [a[key] for key in ("initial", "twist", "spin")] == [b["initial"], b["twist"], b["spin"]]
            assert agree(*([step["entropy"] for step in record["steps"]] for record in (a, b)), 1e-5)
            assert agree(*([step["mean_log_degree"] for step in record["steps"]] for record in (a, b)), 1e-5)
            assert agree(a.get("autocorrelation", []), b.get("autocorrelation", []), 1e-7)
    for a, b in zip(ours["classes"]["runs"], kept["classes"]["runs"], strict=True):
        assert agree(*([step["entropy"] for step in record["steps"]] for record in (a, b)), 1e-4)
    assert all(
        agree(ours["twist"]["entropy"][state], kept["twist"]["entropy"][state], 1e-11) for state in "xy"
    )
    assert agree(*([found["trace"] for found in data["orbits"]["periodic"]] for data in (ours, kept)), 1e-20)
    points = ours["orbits"]["chaotic"]["rounded_points"]
    assert points == kept["orbits"]["chaotic"]["rounded_points"][: len(points)]
    assert ours["formulas"]["classes"] == kept["formulas"]["classes"]
    for name in ("regular_fraction", "mean", "std"):
        sample = ours["lyapunov"]["default"]
        assert abs(sample[name] - kept["lyapunov"]["default"][name]) < 4 * sample[f"{name}_error"]


def test_the_committed_page_is_what_its_data_gives():
    data = committed_data()
    with precision(BITS):
        curves = entropy_curves(data["evolution"]["runs"], data["long_runs"])
        text = report_text(data, curves, all_claims(data, curves))
    assert text == (COMMITTED / "report.md").read_text(encoding="utf-8")


@pytest.mark.deep
@pytest.mark.deep
def test_a_redraw_takes_further_steps_from_a_long_run(quick, tmp_path):
    folder = shutil.copytree(quick, tmp_path / "paper")
    for state, entropy in ENTROPY.items():
        record = long_run(state, [np.log(2), *entropy, 6.125, 7.25], "1e-11")
        (tmp_path / f"{state}.json").write_text(json.dumps(record))
    page = redraw(folder, tmp_path).read_text(encoding="utf-8")
    assert (
        "| 7 | 7.2500000000 | 1.1250 |" in page and "| 5 | 5.3649854368 |" in page and "## Long runs" in page
    )
    assert (folder / "figure-4.png").read_bytes() != (quick / "figure-4.png").read_bytes()


@pytest.mark.deep
def test_data_that_has_no_growth_is_drawn_without_the_law(quick, tmp_path):
    folder = shutil.copytree(quick, tmp_path / "paper", ignore=shutil.ignore_patterns("growth.*"))
    for path in (folder / "data").iterdir():
        path.write_text(path.read_text().replace('"mean_log_degree"', '"unknown"'))
    page = redraw(folder).read_text(encoding="utf-8")
    assert "law of growth" not in page and "| odd | `x` | 0.708 |" in page and "1. **The " in page


def test_a_bad_folder_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").write_text("kept")
    assert "is a file" in refusal("report", "paper", "--output", tmp_path / "file")
    assert "no folder" in refusal(
        "report", "paper", "--output", tmp_path / "a", "--long-runs", tmp_path / "b"
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
