"""Each format gives back the stock that was written into it."""

import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from importers import stock_files as known
from importers.stock_files import asap, lowestoft, lowestoft_files, wide, write

from abm.errors import InputError, ScomberWarning
from abm.readers import read_series
from analysis.importers.asap import read_asap
from analysis.importers.assessment import read_assessment
from analysis.importers.inputs import ImportOptions
from analysis.importers.quantities import Quantity as Q
from analysis.importers.quantities import recognise

pytestmark = pytest.mark.filterwarnings("error::abm.errors.ScomberWarning")
TERMINAL_F = "0.075,0.375,0.375,0.375,0.375,0.375"


def read(path, **options):
    return read_assessment(path, ImportOptions(**options))[0]


def check(stock, rel=1e-8):
    assert (stock.years, stock.ages) == (known.YEARS, known.AGES)
    assert stock.numbers_millions * 1000 == pytest.approx(known.THOUSANDS, rel=rel)
    assert stock.f == pytest.approx(known.F, rel=rel)
    assert stock.m == pytest.approx(known.M)
    assert stock.catch_weight_kg == pytest.approx(known.CATCH_KG)
    assert stock.ssb_t() == pytest.approx(known.SSB_T, rel=rel)


def test_lowestoft_folder(tmp_path):
    check(read(write(tmp_path, lowestoft_files())))


def test_without_a_fit_cohort_analysis_recovers_the_history(tmp_path):
    stock = read(write(tmp_path, lowestoft_files()), terminal_f=TERMINAL_F)
    assert not stock.fitted
    check(stock)


def test_a_named_fit_comes_before_cohort_analysis(tmp_path):
    write(tmp_path, lowestoft_files())
    with pytest.warns(ScomberWarning, match="--terminal-f is not used"):
        check(read(tmp_path, numbers=tmp_path / "n.txt", fishing=tmp_path / "f.txt", terminal_f="2"))


def test_an_index_needs_only_type_codes_and_picks_among_rivals(tmp_path):
    files = {
        f"X{n}.DAT": "Sole\n" + text.partition("\n")[2] for n, text in enumerate(lowestoft_files().values())
    }
    index = "Sole in VIIe\n1\n" + "".join(f"C:\\vpa\\x{n}.dat\n" for n in range(8)) + "****\n****\n"
    write(tmp_path, files | {"sole.idx": index, "canum.txt": lowestoft("Old catch", 2, 2 * known.CATCH)})
    for source in (tmp_path / "sole.idx", tmp_path):
        check(read(source, terminal_f=TERMINAL_F))


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: text.replace("\n", "\t\t\r\n"),
        lambda text: text.replace("\n", " # a note\n\n"),
        lambda text: text.replace(" ", ","),
        lambda text: text.replace(" ", ", "),
        lambda text: text.replace(" ", "\t").replace(".", ","),
        lambda text: re.sub(r"(?m)^((\S+ ){4})", r"\1\n", text),  # rows wrapped
        lambda text: "\n" + text.partition("\n")[2],  # no title
        lambda text: text + "\x1a",
    ],
)
def test_lowestoft_as_people_type_it(tmp_path, retype):
    for table, layout in ((known.CATCH_KG, 1), (known.M[0], 2), (0.25, 3)):
        write(tmp_path, {"a.dat": retype(lowestoft("Weights", 3, table, layout))})
        values = read_series(tmp_path / "a.dat").table(known.YEARS, known.AGES)
        assert values == pytest.approx(np.broadcast_to(table, values.shape))


@pytest.mark.parametrize(
    ("name", "title", "code", "quantity"),
    [
        ("sw", "Mean weight at age in catch (kg); Stock WTS=CATCH WTS", 4, Q.STOCK_WEIGHT),
        ("SOL7ESW", "Mean weight in catch", 4, Q.STOCK_WEIGHT),
        ("Cod347cn_T", "Total Catch Numbers", 2, Q.CATCH),
        ("Cod347cn_D", "Discard numbers", 2, Q.DISCARDS),
        ("-CANUM", "", 9, Q.CATCH),
        ("catch review-NATMOR", "", 5, Q.M),
        ("file5", "Spring spawning herring: natural mortality", 5, Q.M),
        ("autumn spawners-F", "Autumn spawners fishing mortality - harvest", 12, Q.FISHING),
        ("file7", "Proportion of M before spawning", 7, Q.M_BEFORE_SPAWNING),
        ("captures_à_l'âge", "", None, Q.CATCH),
        ("Mortalité naturelle", "", None, Q.M),
        ("catchWeights", "", None, Q.CATCH_WEIGHT),
        ("RUN9_F_at_age", "", None, Q.FISHING),
        ("lf", "Landed fraction", 1, Q.LANDED_FRACTION),
        ("catch_in_weight", "", None, Q.CATCH),
        ("retained", "", None, Q.LANDINGS),
        ("discard_fraction", "", None, None),
        ("log_N_at_age", "", None, None),
        ("M2_at_age", "", None, None),
        ("fec", "Fecundity", 2, None),
        ("survey_catch", "", None, None),
    ],
)
def test_recognition(name, title, code, quantity):
    assert (recognise(name, title, code=code) or [None])[0] is quantity


def test_a_table_with_a_gap_is_not_taken_for_a_lowestoft_file(tmp_path):
    write(tmp_path, {"la.csv": "year,tonnes\n2001,5\n2002,6\n2003,7\n2004,\n2005,9\n"})
    assert read_series(tmp_path / "la.csv").years == [2001, 2002, 2003, 2005]


def test_landings_and_discards_are_added_and_their_weights_averaged(tmp_path):
    parts = {
        "lanum.txt": lowestoft("", 2, 0.8 * known.CATCH),
        "disnum.txt": lowestoft("", 22, 0.2 * known.CATCH),
        "weland.txt": lowestoft("", 3, 1.1 * known.CATCH_KG),
        "wedis.txt": lowestoft("", 23, 0.6 * known.CATCH_KG),
    }
    write(tmp_path, lowestoft_files() | {"canum.txt": None, "weca.txt": None} | parts)
    check(read(tmp_path, terminal_f=TERMINAL_F))


def test_files_that_flr_filled_with_na_are_passed_over(tmp_path):
    files = lowestoft_files()
    blank = lowestoft("", 25, np.nan * known.CATCH).replace("nan", "NA")
    files |= {"lanum.txt": files["canum.txt"], "weland.txt": files["weca.txt"]}
    files |= dict.fromkeys(["canum.txt", "weca.txt", "disnum.txt", "wedis.txt"], blank)
    check(read(write(tmp_path, files), terminal_f=TERMINAL_F))


def by_fleet(years=slice(None)):
    """Fleet A takes three quarters of the fish, and heavier ones. Both titles are copied from its file."""
    return {
        f"{name}_{fleet}.dat": lowestoft("Herring, fleet A", 2, table[years], years=known.YEARS[years])
        for fleet, share, size in (("A", 0.75, 1.1), ("B", 0.25, 0.7))
        for name, table in (("cn", share * known.CATCH), ("cw", size * known.CATCH_KG))
    }


def test_fleets_are_summed_and_their_weights_averaged(tmp_path):
    write(tmp_path, lowestoft_files() | {"canum.txt": None, "weca.txt": None} | by_fleet())
    check(read(tmp_path, terminal_f=TERMINAL_F))


def test_fleets_fill_only_the_years_that_the_whole_catch_lacks(tmp_path):
    early = {
        f"{name}_all.dat": lowestoft("Herring, one fleet", 2, table[:3], years=known.YEARS[:3])
        for name, table in (("cn", known.CATCH), ("cw", known.CATCH_KG))
    }
    files = lowestoft_files() | {"canum.txt": None, "weca.txt": None} | early | by_fleet(slice(2, None))
    check(read(write(tmp_path, files), terminal_f=TERMINAL_F))


def test_a_short_gap_in_the_catch_is_interpolated_and_recorded(tmp_path):
    catch = np.outer([10, 20, -1, -1, 50, 60], np.ones(6))
    write(tmp_path, lowestoft_files() | {"canum.txt": lowestoft("", 2, catch), "caton.txt": None})
    with pytest.warns(ScomberWarning, match="in 2003, 2004. Each is interpolated"):
        stock, inputs = read_assessment(tmp_path, ImportOptions(terminal_f="0.3", numbers_unit="millions"))
    z = stock.f + stock.m
    assert (stock.numbers_millions * stock.f / z * (1 - np.exp(-z)))[2:4, 2] == pytest.approx([30, 40])
    assert any("2003, 2004: interpolated" in taken.source for taken in inputs.provenance)


def test_ages_past_the_fits_plus_group_are_pooled_by_the_catch(tmp_path):
    longer = {
        "canum.txt": lowestoft(
            "",
            2,
            np.column_stack([known.CATCH[:, :-1], known.CATCH[:, -1:] * [0.75, 0.25]]),
            ages=range(1, 8),
        ),
        "west.txt": lowestoft(
            "",
            4,
            np.column_stack([known.STOCK_KG[:, :-1], known.STOCK_KG[:, -1:] * [0.9, 1.3]]),
            ages=range(1, 8),
        ),
    }
    with pytest.warns(ScomberWarning, match="weighted by the catch"):
        check(read(write(tmp_path, lowestoft_files() | longer)))


def test_asap_with_two_fleets_and_discards(tmp_path):
    write(tmp_path, {"run.dat": asap(), "n.csv": wide(known.THOUSANDS), "f.csv": wide(known.F)})
    stock = read(tmp_path / "run.dat", numbers=tmp_path / "n.csv", fishing=tmp_path / "f.csv")
    check(stock)
    assert stock.january_weight_kg == pytest.approx(0.9 * known.STOCK_KG)
    check(read(tmp_path / "run.dat", terminal_f=TERMINAL_F))


def test_asap_proportions_at_age_are_scaled_to_the_total_weight(tmp_path):
    check(read(write(tmp_path, {"run.dat": asap(scale=1e-6)}), terminal_f=TERMINAL_F))
    check(read(write(tmp_path, {"run.dat": asap(scale=1.05)}), terminal_f=TERMINAL_F))
    with pytest.warns(ScomberWarning, match="scaled to it"):
        check(read(write(tmp_path, {"run.dat": asap(scale=1 / 1.45)}), terminal_f=TERMINAL_F))


@pytest.mark.parametrize(("years", "whose"), [(slice(None), "rest of the catch"), (slice(0, 1), "nearest")])
def test_asap_discards_without_ages_keep_their_weight(tmp_path, years, whose):
    discards = np.column_stack([0.2 * known.CATCH, (0.15 * known.CATCH * known.CATCH_KG).sum(axis=1)])
    unaged = discards.copy()
    unaged[years, :-1] = 0
    write(tmp_path, {"run.dat": asap().replace(known.rows(discards), known.rows(unaged))})
    with pytest.warns(ScomberWarning, match=f"fleet 2's discards: .*no ages.*{whose}"):
        found = read_asap(tmp_path / "run.dat")
    catch, weight = (found[kind].table(known.YEARS, known.AGES) for kind in (Q.CATCH, Q.CATCH_WEIGHT))
    assert (catch * weight).sum(axis=1) == pytest.approx((known.CATCH * known.CATCH_KG).sum(axis=1))
    lender = known.CATCH[0 if whose.startswith("rest") else 1]
    discarded = catch[0] - 0.8 * known.CATCH[0]
    assert discarded / discarded.sum() == pytest.approx(lender / lender.sum())


def test_asap_fecundity_option_leaves_weight_out_of_ssb(tmp_path):
    write(tmp_path, {"run.dat": asap(fecundity=1), "n.csv": wide(known.THOUSANDS), "f.csv": wide(known.F)})
    spawners = known.THOUSANDS * np.exp(-known.SPAWNING * (known.F + known.M)) * known.MATURITY
    with pytest.warns(ScomberWarning, match="fecundity option"):
        assert read(tmp_path).ssb_t() == pytest.approx(spawners.sum(axis=1))


TABLES = {
    "N (millions)": known.THOUSANDS / 1000,
    "F": known.F,
    "M": known.M,
    "Maturité": known.MATURITY,
    "stock weight (g)": 1000 * known.STOCK_KG,
    "catch weight": known.CATCH_KG,
    "F before spawning": 0 * known.F + known.SPAWNING,
    "M before spawning": 0 * known.F + known.SPAWNING,
}


def test_a_table_for_each_quantity(tmp_path):
    check(read(write(tmp_path, {f"{name}.csv": wide(table) for name, table in TABLES.items()})))


def test_a_column_for_each_quantity(tmp_path):
    keys = np.array([(year, age) for year in known.YEARS for age in known.AGES])
    body = known.rows(np.column_stack([keys, *(table.ravel() for table in TABLES.values())]), ",")
    check(read(write(tmp_path, {"stock.csv": f"year,age,{','.join(TABLES)}\n{body}"}) / "stock.csv"))


def test_a_sheet_for_each_quantity(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the stock"])
    for name, table in TABLES.items():
        sheet = book.create_sheet(name)
        for row in [["Year", *known.AGES], *np.column_stack([known.YEARS, table]).tolist()]:
            sheet.append(row)
    book.save(tmp_path / "stock.xlsx")
    check(read(tmp_path / "stock.xlsx"))


@pytest.mark.parametrize(
    ("files", "remark"),
    [
        ({"n.txt": lowestoft("", 12, 1000 * known.THOUSANDS)}, "give 1,000 times the catch"),
        ({"n.txt": lowestoft("Numbers (millions)", 12, known.THOUSANDS)}, "title says millions"),
        ({"west.txt": lowestoft("", 4, 1000 * known.STOCK_KG)}, "If that is grams"),
        ({"canum.txt": lowestoft("", 2, 1000 * known.CATCH)}, "1,000 times the total catch"),
        ({"natmor.txt": lowestoft("", 5, known.M[1:], years=known.YEARS[1:])}, "lacks 6 .* age 1 in 2001"),
        ({"lanum.txt": lowestoft("", 2, 1000 * known.CATCH)}, "the landings exceed the catch"),
        ({"discard_rate.csv": wide(0 * known.CATCH + 0.2)}, "the whole catch counts as landed"),
        ({"natmor.txt": None}, "0.2 a year is assumed"),
        ({"matprop.txt": lowestoft("", 6, 100 * known.MATURITY)}, "read as a percentage"),
        ({"weca.txt": lowestoft("", 3, known.CATCH_KG) + "1 1 1 1 1 1\n"}, "rows after 2006"),
    ],
)
def test_suspect_files_bring_a_warning(tmp_path, files, remark):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(write(tmp_path, lowestoft_files() | files))
    assert any(re.search(remark, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"natmor.txt": "M\n1 5\n2001\n1 6\n3\n0.2\n"}, "natmor.txt, line 3: .*the years"),
        ({"natmor.txt": lowestoft("", 5, 0.2, 4)}, "layout code is 4"),
        (
            {"west.txt": lowestoft("", 4, known.STOCK_KG).replace("0.21 ", "")},
            "line 7: has 5 values for 6 ages",
        ),
        ({"west.txt": lowestoft("", 4, known.STOCK_KG[1:])}, "has 5 rows"),
        ({"lf.dat": lowestoft("", 1, 80, 3)}, "lf.dat: fraction of the catch landed is above 1"),
        ({"west.txt": None, "weca.txt": None}, "no weights at age"),
        ({"matprop.txt": lowestoft("", 6, [0, 5, 1, 1, 1, 1], 2)}, "maturity at age 2 is above 1"),
        ({"canum.txt": lowestoft("", 2, -known.CATCH)}, "age 1 in 2001 is negative"),
        ({"cn.dat": lowestoft("Catch", 2, 2 * known.CATCH)}, "'canum.txt' and 'cn.dat' could each be"),
        (by_fleet() | {"cn_C.dat": lowestoft("Catch", 2, known.CATCH)}, "'cn_C.dat' may be one more fleet"),
        (
            {"canum.txt": None} | {f"cn_{n}.dat": lowestoft("Catch", 2, n * known.CATCH) for n in (1, 2)},
            "'cn_1.dat' and 'cn_2.dat' could each be",
        ),
        ({"f.txt": None}, "F in 2006 with --terminal-f"),
        ({"f.txt": lowestoft("", 11, known.F[:, :-3], ages=known.AGES[:-3])}, "has ages 1-3"),
        (
            {"run.dat": asap().replace("0.2\n0.5 0.3 ", "0.2\n0.5 ", 1)},
            "run.dat, line 1.*natural mortality should have",
        ),
        ({"run.dat": asap()[:900]}, "run.dat: ends before"),
    ],
)
def test_faults_name_their_cause(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, lowestoft_files() | files))


WORDS = [
    "",
    "0",
    "-1",
    "NA",
    "-999",
    "1e300",
    "1e-300",
    "9999",
    "x",
    "#",
    "\n",
    "1,5",
    "2.5",
    "7",
    "1 1",
    "\x00",
]


@settings(max_examples=60)
@given(st.sampled_from([*lowestoft_files(), *["run.dat", "run.rdat"] * 4]), st.booleans(), st.data())
def test_a_mutated_file_ends_in_a_stock_or_an_input_error(tmp_path_factory, name, fitted, data):
    files = lowestoft_files() | (
        {name: asap() if name == "run.dat" else known.rdat()} if "run" in name else {}
    )
    parts = re.split(r"(\s+)", files[name])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(parts)))
        parts[start : start + data.draw(st.sampled_from([0, 1, 1, 1, 14, 999]))] = [
            data.draw(st.sampled_from(WORDS))
        ]
    folder = write(tmp_path_factory.getbasetemp() / f"mutated-{name}", files | {name: "".join(parts)})
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", ScomberWarning)
        try:
            stock = read(folder, terminal_f=None if fitted else "0.3")
        except InputError as error:
            assert str(folder) in str(error)
            return
    for table in (stock.numbers_millions, stock.f, stock.m, stock.catch_weight_kg, stock.ssb_t()):
        assert np.isfinite(table).all()
        assert (table >= 0).all()
