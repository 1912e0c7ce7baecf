"""The figures known not to reproduce: each cause, and our value for each row that it explains."""

from dataclasses import replace

from analysis.published.rows import Row

_TABLE_15 = (
    "Cause not found. Table 15 loses more to predation, and to growth by 1988, than the coefficients fitted "
    "to Tables 19 and 20 allow. The paper does not say what recruits it used here."
)
_TABLE_17_MISPRINT = (
    "Table 17 contradicts itself: a larger b cannot raise the stock, and two changes that each raise the "
    "catch cannot together raise it less."
)
_TABLE_17 = (
    "Cause not found. Ours responds to eq. 7 somewhat more than Table 17 does. The paper does not say what "
    "recruits or years it used here, or whether it changed both ages."
)
_FIT = "What the fit leaves: at the lowest F, SSB is too high under every option, and most under this one."
_EQ_2 = "This year alone breaks eq. 2. Tables 11 and 12 follow the printed figure."
_DROPPED = "The table drops this year class while its own rates leave survivors."
_PLUS_GROUP = (
    "The table's plus group is not the survivors of ages 13 and 14+. Ours also keeps the year classes that "
    "it dropped."
)
_TINY_F = (
    "The table has more fish at age 2 than M1 alone leaves of age 1. The year class stays that much above "
    "ours."
)
_LAST_DIGIT = "The table's numbers need an F of 0.035 at age 1, where it prints 0.036."
_OGIVE = (
    "One ogive of length cannot give Table 7. Its published spread is too wide for the step from age 2 to "
    "age 3, and its midpoint, fitted in the high-density default run, is too low for the larger fish of 1981-85."
)
_WEIGHTS = (
    "Eq. 3-5 make 1982 the lightest of these year classes, as observed, but give the small ones nearly one "
    "weight and 1981 too much. The observed ones differ by more than density explains."
)
_PREY = (
    "Our prey are too large, even in Table 1's own season. Its 12-16 cm fish are small ones of age 1, and the model's "
    "spread of length is too narrow to have them; the assumed selectivity also takes too many of 25-30 cm."
)

KNOWN_GAPS: dict[str, dict[str, float]] = {
    _TABLE_15: {
        "SSB in 1988, growth (% change)": 2.36,
        "SSB in 1988, predation (% change)": 0.9199,
        "SSB in 1991, predation (% change)": -19.32,
        "SSB in 1988, maturity+growth (% change)": -3.517,
        "SSB in 1991, maturity+predation (% change)": -23.2,
        "Catch in 1987, growth+predation (% change)": -3.524,
        "SSB in 1988, growth+predation (% change)": 2.795,
        "SSB in 1991, growth+predation (% change)": -24.36,
        "Catch in 1987, maturity+growth+predation (% change)": -3.524,
        "SSB in 1988, maturity+growth+predation (% change)": -4.108,
        "SSB in 1991, maturity+growth+predation (% change)": -27.83,
    },
    _TABLE_17_MISPRINT: {
        "Catch, eq. 7 with 0.75 a and 0.75 b (% change)": 10.81,
        "Catch, eq. 7 with 0.75 a and 1.25 b (% change)": 3.115,
        "Stock, eq. 7 with 0.75 a and 1.25 b (% change)": 3.113,
        "SSB, eq. 7 with 0.75 a and 1.25 b (% change)": 3.312,
    },
    _TABLE_17: {
        "Catch, eq. 7 with 1.25 a and 1 b (% change)": -5.631,
        "Catch, eq. 7 with 0.75 a and 1 b (% change)": 6.532,
        "Catch, eq. 7 with 1 a and 1.25 b (% change)": -3.926,
        "Catch, eq. 7 with 1 a and 0.75 b (% change)": 5.016,
        "Catch, eq. 7 with 1.25 a and 1.25 b (% change)": -9.871,
        "Stock, eq. 7 with 1.25 a and 1.25 b (% change)": -9.959,
        "SSB, eq. 7 with 1.25 a and 1.25 b (% change)": -10.57,
        "SSB, eq. 7 with 0.75 a and 0.75 b (% change)": 11.35,
    },
    _FIT: {
        "SSB, option III, F 0.05 (kt)": 1448,
    },
    _EQ_2: {
        "Eaten at age 2 by eq. 2, 1979 (millions)": 0.7247,
    },
    _DROPPED: {
        "Hindcast, 1963, age 12, a broken cell (millions)": 4.887,
        "Hindcast, 1964, age 11, a broken cell (millions)": 1.355,
        "Hindcast, 1964, age 12, a broken cell (millions)": 1.315,
        "Hindcast, 1965, age 10, a broken cell (millions)": 11.01,
        "Hindcast, 1965, age 11, a broken cell (millions)": 2.759,
        "Hindcast, 1966, age 10, a broken cell (millions)": 7.556,
        "Hindcast, 1967, age 10, a broken cell (millions)": 2.041,
        "Hindcast, 1969, age 11, a broken cell (millions)": 0.4791,
        "Hindcast, 1971, age 12, a broken cell (millions)": 10.66,
        "Hindcast, 1972, age 12, a broken cell (millions)": 18.16,
        "Hindcast, 1973, age 12, a broken cell (millions)": 11.93,
        "Hindcast, 1974, age 12, a broken cell (millions)": 2.257,
        "Hindcast, 1975, age 12, a broken cell (millions)": 1.044,
        "Hindcast, 1976, age 12, a broken cell (millions)": 1.471,
    },
    _PLUS_GROUP: {
        "Hindcast, 1979, age 14, a broken cell (millions)": 20.59,
        "Hindcast, 1980, age 14, a broken cell (millions)": 20.63,
        "Hindcast, 1981, age 14, a broken cell (millions)": 30.31,
        "Hindcast, 1982, age 14, a broken cell (millions)": 27.43,
        "Hindcast, 1983, age 14, a broken cell (millions)": 25.53,
        "Hindcast, 1985, age 14, a broken cell (millions)": 20.52,
    },
    _TINY_F: {
        "Hindcast, 1968, age 2, a broken cell (millions)": 1538,
        "Hindcast, 1984, age 2, a broken cell (millions)": 3152,
    },
    _LAST_DIGIT: {"Hindcast, 1967, age 2, a broken cell (millions)": 596.3},
    _OGIVE: {
        "Mature by size, 1981-85, age 2 (%)": 72.47,
        "Mature in nw-atlantic, age 3 (%)": 82.42,
    },
    _WEIGHTS: {
        "Year class 1978 less 1982, age 1 (g)": 58.73,
        "Year class 1980 less 1982, age 1 (g)": 60.1,
        "Year class 1981 less 1982, age 1 (g)": 49.21,
        "Year class 1978 less 1982, age 2 (g)": 60.46,
        "Year class 1979 less 1982, age 2 (g)": 63.96,
        "Year class 1981 less 1982, age 2 (g)": 56.06,
        "Year class 1978 less 1982, age 3 (g)": 83.33,
        "Year class 1981 less 1982, age 3 (g)": 77.63,
    },
    _PREY: {
        "Mean weight of prey, 1982 (g)": 121.6,
        "Mean weight of prey, 1984 (g)": 227.5,
        "Prey over 20 cm, 1982-84 (%)": 82.25,
        "Prey over 25 cm, 1982-84 (%)": 59.62,
    },
}


def with_known_gap(row: Row) -> Row:
    for cause, values in KNOWN_GAPS.items():
        if row.what in values:
            return replace(row, known_gap=values[row.what], note=cause)
    return row
