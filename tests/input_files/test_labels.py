"""Labels of ages and years mean what they say, and rows and columns can be chosen in any command."""

import pytest

from abm.errors import InputError, ScomberWarning
from abm.readers import read_by_year, read_by_year_and_age, read_series

pytestmark = pytest.mark.filterwarnings("error")
LOWESTOFT = "Catch at age\n1 2\n2001 2002\n1 2\n1\n5 6\n7 8\n"
VALUES = {2001: {1: 5, 2: 6}, 2002: {1: 7, 2: 8}}


def read_by_age(path, where=None):
    return read_series(path, where=where).nested("age")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        return tmp_path / "a.csv"

    return save


@pytest.mark.parametrize(
    "label",
    ["3+", "3 +", "+3", "3plus", "3_plus", "3p", "X3.", ">=3", "≥3", ">2", ">3", "+gp", "+ grp", "plusgroup", "PG",
     "Age 3+", "3 and older", "3 et plus", "3+ years", "3(+)"],
)  # fmt: skip
def test_a_plus_group_however_it_is_marked(saved, label):
    for content in (f"year,1,2,{label}\n2001,5,6,7\n", f"age,2001\n1,5\n2,6\n{label},7\n"):
        series = read_series(saved(content))
        assert (series.nested(), series.plus_group) == ({2001: {1: 5, 2: 6, 3: 7}}, True)


@pytest.mark.parametrize(
    "labels", ["0,1,2", "0+,1+,2+", "0-group,1-group,2-group", "0 wr,1 wr,2 wr", "0.,1.,2."]
)
def test_ages_without_a_plus_group(saved, labels):
    series = read_series(saved(f"year,{labels}\n2001,5,6,7\n"))
    assert (series.ages, series.plus_group) == ([0, 1, 2], False)


@pytest.mark.parametrize(
    "content",
    [
        "Year class,1,2\n2000,5,8\n2001,7,9\n",
        "cohort,age,value\n2000,1,5\n2000,2,8\n2001,1,7\n2001,2,9\n",
        "Age/Cohort,2000,2001\n1,5,7\n2,8,9\n",
        "cohort,year,age,value\n2000,2001,1,5\n2000,2002,2,8\n2001,2002,1,7\n2001,2003,2,9\n",
    ],
)
def test_year_classes_are_shifted_by_age(saved, content):
    assert read_by_year_and_age(saved(content)) == {2001: {1: 5}, 2002: {1: 7, 2: 8}, 2003: {2: 9}}


def test_year_classes_without_ages_are_not_years(saved):
    with pytest.raises(InputError, match="'Yearclass' gives years of birth"):
        read_by_year(saved("Yearclass,Spawners (kt),Recruits\n1986,120.5,700\n"), "Recruits")


@pytest.mark.parametrize(
    "years", [("1999/00", "2000/01"), ("1999-2000", "2000-2001"), ("1999\u201300", "2000\u201301")]
)
def test_a_split_year_is_the_year_in_which_it_starts(saved, years):
    for content in ("year,v\n{},5\n{},6\n", "year,{},{}\nv,5,6\n"):
        with pytest.warns(ScomberWarning, match="split year"):
            assert read_by_year(saved(content.format(*years))) == {1999: 5, 2000: 6}


@pytest.mark.parametrize(
    "content",
    [
        '"","SSB","F"\n"2001",50,0.1\n"2002",52,0.2\n',
        '"SSB" "F"\n"2001" 50 0.1\n"2002" 52 0.2\n',
        '"F"\n"2001" 0.1\n"2002" 0.2\n',
        "X,SSB,F\n2001,50,0.1\n2002*,52,0.2\n",
        '"year" "F"\n"1" 2001 0.1\n"2" 2002 0.2\n',
    ],
)
def test_rs_row_names(saved, content):
    assert read_by_year(saved(content), "F") == {2001: 0.1, 2002: 0.2}


def test_a_lowestoft_file_is_a_table(saved):
    assert read_by_year_and_age(saved(LOWESTOFT)) == VALUES
    assert read_by_age(saved("M\n1 5\n2001 2002\n1 2\n2\n0.3 0.2\n")) == {1: 0.3, 2: 0.2}
    assert read_by_year(saved("\n1 1\n2001 2002\n1 2\n5\n30\n40\n")) == {2001: 30, 2002: 40}
    assert read_series(saved("M\n1 5\n2001 2002\n1 2\n3\n0.2\n")).nested() == 0.2


def test_one_year_or_one_age_can_be_taken(saved):
    assert read_by_age(saved(LOWESTOFT), where={"year": 2002}) == {1: 7, 2: 8}
    assert read_by_year(f"{saved(LOWESTOFT)}#age=1") == {2001: 5, 2002: 7}


def test_rows_and_a_column_are_chosen_after_the_path(saved):
    path = saved("fleet,year,catch,effort\nTrawl,2001,5,1\nSeine,2001,6,2\nTrawl,2002,7,3\n")
    assert read_by_year(f"{path}#catch#fleet=trawl") == {2001: 5, 2002: 7}
    with pytest.raises(InputError, match=r"could each be meant. Choose one, as in a.csv#catch"):
        read_by_year(path)
    with pytest.raises(
        InputError, match=r"year 2001 is given twice, since the column 'fleet'.*a.csv#fleet=Trawl"
    ):
        read_by_year(path, "catch")
    with pytest.raises(InputError, match=r"no row has fleet = 'net'.*'Trawl', 'Seine'"):
        read_by_year(f"{path}#catch#fleet=net")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("structure(list(\nN = c(1,5, 2,5)))", "dput text"),
        ("# ASAP VERSION 3.0\n3\n", "an ASAP input file"),
        ("Sole\n1\ncanum.txt\nwest.txt\n", "Lowestoft index file"),
        ("Sole\n101\nBTS\n2001 2002\n1 1 0.6 0.7\n1 2\n1 5 6\n1 7 8\n", "survey indices"),
        ("%PDF-1.4", "PDF"),
    ],
)
def test_other_kinds_of_file_are_named(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_series(saved(content))
