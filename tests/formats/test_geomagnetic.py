from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ktexact import InputError, load
from tests.coefficient_files import field_after, field_rows, raw, read_text, single_rows

BENT = (0, 5, 0)  # the field goes out along its rates and comes back, so a wrong interval shows
SIGNED, MARKED = "{l} {k} {values}", "{gh} {l} {m} {values}"


def shc(years=BENT, order=2, more=""):
    epochs = " ".join(f"{2040 + 5 * i}.0" for i in range(len(years)))
    return f"# invented\n1 2 {len(years)} {order} {order - 1} {more}\n{epochs}\n" + single_rows(SIGNED, years)


def block(epoch, years, rates):
    rows = field_rows("{l} {m} {c} {s} " + ("{dc} {ds}" if rates else "0 0") + " TOY 1", years)
    return f"  TOY {epoch}.00 2 {2 * rates} 0 {epoch}.00 {epoch + 5}.00 -1.0 600.0 TOY 0\n{rows}"


IGRF = "# a\n# b\nc/s deg ord A A A SV\ng/h n m 2040.0 2045.0 2050.0 2050-55\n" + single_rows(
    MARKED, BENT, True
)
WMM = "  2040.0  TOY-2040  01/02/2039\n" + field_rows("{l} {m} {c} {s} {dc} {ds}") + ("9" * 48 + "\n") * 2
GEOMAG = block(2040, 0, False) + block(2045, 5, False) + block(2050, 0, True)
SERIES = {
    "shc": shc(),
    "shc with no parameters": shc().replace("1 2 3 2 1", "# "),
    "shc whose sines have m > 0": shc().replace(" -1 ", " 1 ").replace(" -2 ", " 2 "),
    "IGRF": IGRF,
    "IGRF from a spreadsheet": IGRF.replace(" ", ";").replace(".", ","),
    "Geomag": GEOMAG,
}
SINGLE = {
    "shc": shc((0,), 1),
    "shc in two blocks": "1 1 1 1 1\n2040.0\n"
    + single_rows(SIGNED).replace("2 0 8", "2 3 1 1 1\n2040.0\n2 0 8")
    + "".join(f"3 {m} 0\n" for m in range(-3, 4)),
    "g and h": single_rows(MARKED),
    "g and h under a header": "A model\nm,n,g/h,nT\n" + single_rows("{m},{l},{gh},{values}"),
    "g and h with h at m = 0": single_rows(MARKED) + "H 2 0 0.0\n",
    "columns g and h": "n m g h\n" + field_rows("{l} {m} {c} {s}"),
    "pyshtools": "6.3710000000000000e+06, 2\n" + field_rows("{l}, {m}, {c:.16e}, {s:.16e}"),
    "pyshtools from a spreadsheet": "6.3710000000000000E+06;2;;\n" + field_rows("{l};{m};{c};{s}"),
    "Geomag with a long name": block(2040, 0, True).replace("TOY", "A toy"),
    "WMM": WMM,
    "WMM in tight widths": WMM.replace(" -", "-").replace("-1 ", " -1 "),
    "Geomag": block(2040, 0, True),
}  # fmt: skip


@pytest.mark.parametrize("name", SINGLE)
def test_a_file_that_says_what_it_is_needs_no_flag(tmp_path, name):
    entries = read_text(tmp_path, SINGLE[name], lmax=2)
    assert entries.convention.name == "schmidt" and raw(entries) == field_after(0)
    assert ("reference epoch, 2040" in str(entries.notes)) == ("2040" in SINGLE[name])


@pytest.mark.parametrize("text", [*SERIES.values(), *SINGLE.values()])
def test_a_convention_that_would_misread_it_is_refused(tmp_path, text):
    for convention in ("standard", "healpy"):
        with pytest.raises(InputError, match=r"not standard|not healpy|is complex"):
            read_text(tmp_path, text, convention)


@pytest.mark.parametrize("name", SERIES)
def test_interpolation_is_exact_and_a_missing_epoch_lists_the_choices(tmp_path, name):
    times = {"2040": 0, "2045": 5, "2050-01-01": 0, "2041.3": "1.3", "2048-07-02": "1.5"}
    for epoch, years in list(times.items())[: 3 if "no parameters" in name else None]:
        assert raw(read_text(tmp_path, SERIES[name], epoch=epoch)) == field_after(years)
    with pytest.raises(InputError, match=r"3 epochs.*--epoch.* 2040.0+, 2045.0+, 2050.0+$"):
        read_text(tmp_path, SERIES[name])
    for epoch in ("2039.999", "2055.001"):
        with pytest.raises(InputError, match="is valid from 2040"):
            read_text(tmp_path, SERIES[name], epoch=epoch)


@pytest.mark.parametrize(("text", "epoch"), [(IGRF, 2050), (GEOMAG, 2050), (WMM, 2040)])
def test_rates_carry_the_last_epoch_on(tmp_path, text, epoch):
    for years in (Fraction(1, 3), 5):
        assert raw(read_text(tmp_path, text, epoch=epoch + years)) == field_after(years)


def test_a_spline_is_read_at_its_epochs_which_a_float_may_name(tmp_path):
    text = shc(order=6).replace("2045.0", "2045.1002")
    assert raw(read_text(tmp_path, text, epoch=2045.1002)) == field_after(5)
    assert raw(read_text(tmp_path, shc(order=1), epoch=2049)) == field_after(5)
    with pytest.raises(InputError, match=r"order 6.* 2040.0 and 2045.1002"):
        read_text(tmp_path, text, epoch=2045)


def test_a_block_of_fewer_degrees_is_zero_above_them(tmp_path):
    dipole = "".join(block(2040, 0, False).replace(".00 2 0", ".00 1 0").splitlines(True)[:3])
    read = raw(read_text(tmp_path, dipole + block(2045, 0, False), epoch=2041))
    assert (read[1, 1], read[2, 2]) == ((30, -45), (Fraction("0.3"), Fraction("-0.8")))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (shc(), {"convention": "geodesy"}, "schmidt, not geodesy"),
        (single_rows(MARKED), {"convention": "geodesy"}, "schmidt, not geodesy"),
        (shc(), {"columns": "l,m,re,im"}, "no columns to be named"),
        (shc().rsplit("2 -2", 1)[0], {}, "lacks 1 coefficients"),
        (shc().split("2 0 8")[0], {}, "seems cut"),
        (shc()[:-6], {}, "line 11: .* has 4 cells"),
        (shc().replace("1 2 3 2", "1 2 2 2"), {}, "line 3: .* has 3 cells"),
        (shc().replace("2045.0", "2035.0"), {}, "line 3: .* increase"),
        (shc().replace("8.0 9.0", "8.0 x"), {}, "line 7: 'x'"),
        (shc() + "2 1 0 0 0", {}, "already given"),
        (shc(more="2041.0 2050.0"), {}, "valid from 2041.0"),
        (shc((0,), 1), {"epoch": 2041}, "valid only at 2040.0"),
        (IGRF.rsplit("h 2 2", 1)[0], {}, "lacks 1 coefficients"),
        (IGRF.replace("2050-55", "2045-50"), {}, "do not start at the last epoch"),
        (IGRF + "h 2 0 1 1 1 1", {}, "no sine at m = 0"),
        (WMM, {"epoch": 2045.1}, "valid from 2040.0 to 2045.0"),
        (WMM.split("2 2 1.5")[0], {}, "lacks 2 coefficients"),
        (WMM + "3 0 1 0 0 0", {}, "after the nines"),
        (GEOMAG.split("2 0 8")[0], {}, "seems cut"),
        (block(2040, 0, False) + block(2050, 0, True), {"epoch": 2047}, "no block of it reaches"),
        (block(2040, 0, False), {"epoch": 2041}, "valid only at 2040"),
        (single_rows(MARKED + " 0.1"), {"epoch": None}, "--columns"),
        (single_rows(MARKED + " 0.1"), {"columns": "skip,l,m,cosine,sine"}, "Call that column gh"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, text, **{"epoch": 2040} | options)


@pytest.mark.parametrize("year", [2040.0, 2043.7, 2046.25, 2054.5])
def test_the_igrf_table_as_pyshtools_reads_it(tmp_path, year):
    pyshtools = pytest.importorskip("pyshtools")
    (path := tmp_path / "igrf.txt").write_text(IGRF)
    theirs = pyshtools.shio.read_igrf(str(path), year)[:, :3, :3]
    assert np.abs(load(path, epoch=year).to_array(convention="schmidt") - theirs).max() < 1e-12


def test_igrf_as_ppigrf_ships_and_reads_it():
    ppigrf = pytest.importorskip("ppigrf.ppigrf")
    g, h = ppigrf.read_shc()
    for day in g.index[::9]:
        ours = load(Path(ppigrf.shc_fn), epoch=day).to_array(convention="schmidt")
        assert all(tuple(ours[:, l, m]) == (g.loc[day][l, m], h.loc[day][l, m]) for l, m in g.columns)


@pytest.mark.parametrize("order", [1, 2])
def test_shc_as_chaosmagpy_writes_and_evaluates_it(tmp_path, order):
    chaos, path = pytest.importorskip("chaosmagpy"), str(tmp_path / "a.shc")
    values = np.random.default_rng(1).normal(size=(3, 15))
    chaos.data_utils.save_shcfile([0, 400, 1500], values, order, path, leap_year=False)
    theirs = chaos.chaos.BaseModel.from_shc(path).synth_coeffs(2.5 * 365.25)
    ours = load(path, epoch=2002.5).to_array(convention="schmidt")
    flat = [ours[part, l, m] for l in (1, 2, 3) for m in range(l + 1) for part in range(2 if m else 1)]
    assert np.abs(flat - theirs).max() < 1e-12


@pytest.mark.parametrize("name", ["shc", "g and h", "WMM", "Geomag"])
def test_a_model_is_recognised_below_as_many_titles_as_a_table(tmp_path, name):
    entries = read_text(tmp_path, "Some words\n" * 997 + SINGLE[name])
    assert entries.convention.name == "schmidt" and raw(entries) == field_after(0)


@pytest.mark.parametrize("huge", ["9" * 4000, "1e5000"], ids=len)
def test_a_huge_count_degree_or_year_gets_a_short_refusal(tmp_path, huge):
    for text, words in (
        (shc().replace("1 2 3 2 1", f"1 2 {huge} 2 1"), "3 cells where"),
        (shc().replace("1 2 3 2 1", f"1 2 3 {huge} 1"), "spline of order"),
        (shc(more="2042 2049." + "0" * 3000), "is valid from"),
        (f"g {huge} 0 1\n" + single_rows(MARKED), "may be a header"),
    ):
        with pytest.raises(InputError, match=words) as refusal:
            read_text(tmp_path, text, epoch=2041)
        assert len(str(refusal.value)) < 400


def test_marked_rows_whose_numbers_touch_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 1: two numbers touch"):
        read_text(tmp_path, single_rows(MARKED).replace(" -120", "-120"))
