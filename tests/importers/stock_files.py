"""A small stock with a known history, written in each format."""

import numpy as np

YEARS, AGES = range(2001, 2007), range(1, 7)
_SHAPE = (len(YEARS), len(AGES))
_RISING = np.linspace(1, 1.25, len(YEARS))[:, None]

M = np.broadcast_to([0.5, 0.3, 0.2, 0.2, 0.2, 0.2], _SHAPE)
F = 0.3 * _RISING * [0.2, 1, 1, 1, 1, 1]
MATURITY = np.broadcast_to([0, 0.5, 0.9, 1, 1, 1], _SHAPE)
STOCK_KG = _RISING * [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
CATCH_KG = 1.2 * STOCK_KG
SPAWNING = 0.25

THOUSANDS = np.zeros(_SHAPE)
THOUSANDS[0], THOUSANDS[:, 0] = [0, 5e4, 3e4, 2e4, 1e4, 1.5e4], [9e4, 4e4, 2e5, 7e4, 5e4, 8e4]
for row in range(1, len(YEARS)):
    survivors = THOUSANDS[row - 1] * np.exp(-F[row - 1] - M[row - 1])
    THOUSANDS[row, 1:] = survivors[:-1]
    THOUSANDS[row, -1] += survivors[-1]
CATCH = THOUSANDS * F / (F + M) * (1 - np.exp(-F - M))
SSB_T = (THOUSANDS * np.exp(-SPAWNING * (F + M)) * MATURITY * STOCK_KG).sum(axis=1)


def rows(table, separator=" "):
    return "".join(separator.join(f"{value:.10g}" for value in row) + "\n" for row in np.atleast_2d(table))


def lowestoft(title, code, table, layout=1, years=YEARS, ages=AGES):
    return f"{title}\n1 {code}\n{years[0]} {years[-1]}\n{ages[0]} {ages[-1]}\n{layout}\n{rows(table)}"


def lowestoft_files():
    return {
        "caton.txt": lowestoft("Landings (tonnes)", 1, (CATCH * CATCH_KG).sum(axis=1, keepdims=True), 5),
        "canum.txt": lowestoft("Catch in numbers (thousands)", 2, CATCH),
        "weca.txt": lowestoft("Mean weight in catch (kg)", 3, CATCH_KG),
        "west.txt": lowestoft("Mean weight in stock (kg)", 4, STOCK_KG),
        "natmor.txt": lowestoft("Natural mortality", 5, M[0], 2),
        "matprop.txt": lowestoft("Proportion mature", 6, MATURITY),
        "fprop.txt": lowestoft("Proportion of F before spawning", 7, SPAWNING, 3),
        "mprop.txt": lowestoft("Proportion of M before spawning", 8, SPAWNING, 3),
        "n.txt": lowestoft("Stock numbers", 12, THOUSANDS),
        "f.txt": lowestoft("Fishing mortality", 11, F),
    }


def wide(table, ages=AGES, mark=""):
    header = f"Year,{','.join(map(str, ages))}{mark}\n"
    return header + rows(np.column_stack([YEARS, table]), ",").replace("nan", "NA")


def asap(scale=1.0, fecundity=0):
    """Two fleets. The first lands 50% of the catch; the second lands 30% and discards 20%, of lighter fish."""
    weights = [CATCH_KG * 1.1, CATCH_KG, CATCH_KG * 0.75, STOCK_KG, STOCK_KG * 0.9]

    def caught(share, matrix):
        return rows(np.column_stack([scale * share * CATCH, (share * CATCH * weights[matrix]).sum(axis=1)]))

    blocks = [
        f"{len(YEARS)}\n{YEARS[0]}\n{len(AGES)}\n2\n1\n0\n",
        rows(M),
        f"{fecundity}\n.25\n",
        rows(MATURITY),
        "5\n",
        *map(rows, weights),
        "1 # fleet 1\n1\n2\n3\n2\n2\n4\n5\n",
        "1\n" * (2 * len(YEARS) + 1),
        rows(np.ones((len(AGES) + 6, 4))),
        "1 1\n6 6\n3 5\n1\n0\n1 1\n",
        *(caught(0.5, 0), caught(0.3, 1), caught(0, 0), caught(0.2, 2)),
        rows(np.zeros((2 * len(YEARS), len(AGES)))),
        "-23456\n",
    ]
    return "# ASAP VERSION 3.0\n" + "# next\n".join(blocks)


def rdat(modern=False):
    """The fit of `asap()`, as ADMB2R writes it or, if `modern`, as R 4's dput does."""

    def matrix(table):
        values = ", ".join(f"{value:.10e}" for value in np.ravel(table, order="F"))
        rows, columns = np.shape(table)
        if modern:
            return f"structure(c({values}), dim = c({rows}L, {columns}L), dimnames = list(NULL, 1:{columns}))"
        return f'structure(c(\n{values}),\n.Dim = c({rows},{columns}),\n.Dimnames = list(c("1"), NULL))'

    def group(**items):
        body = "\n, ".join(f"{name.replace('_', '.')} = {value}" for name, value in items.items())
        names = ", ".join(f'"{name.replace("_", ".")}"' for name in items)
        return f"list({body})" if modern else f"structure(list(\n{body}),\n.Names = c({names}))"

    parts = {  # share of F, and weight
        ("catch", "directed", 1): (0.5, 1.1 * CATCH_KG),
        ("catch", "directed", 2): (0.3, CATCH_KG),
        ("discard", "discarded", 1): (0, CATCH_KG),
        ("discard", "discarded", 2): (0.2, 0.75 * CATCH_KG),
    }
    totals = [(share * CATCH * kg).sum(axis=1) for share, kg in parts.values()]
    proportions = CATCH / CATCH.sum(axis=1, keepdims=True)
    return "### This file written with ADMB2R\n" + group(
        info=group(program='"ASAP3"', path='"C:\\\\runs (old), #2"', bad="c(-1.#IND00e+000, -nan(ind), NA)"),
        parms=group(styr=YEARS[0], nyears=len(YEARS), nages=len(AGES), nfleets=2),
        options=group(isfecund=0, frac_yr_spawn=SPAWNING),
        WAA_mats=group(
            **{f"WAA_{kind}_fleet{n}": matrix(kg) for (kind, _, n), (_, kg) in parts.items()},
            WAA_catch_all=matrix(CATCH_KG),
            WAA_ssb=matrix(STOCK_KG),
            WAA_jan1=matrix(0.9 * STOCK_KG),
        ),
        M_age=matrix(M),
        maturity=matrix(MATURITY),
        N_age=matrix(THOUSANDS),
        F_age=matrix(F),
        catch_obs=matrix(totals[:2]),
        discard_obs=matrix(totals[2:]),
        catch_comp_mats=group(
            **{
                f"{kind}_fleet{n}_ob": matrix(proportions * (share > 0))
                for (kind, _, n), (share, _) in parts.items()
            }
        ),
        fleet_FAA=group(
            **{f"FAA_{kind}_fleet{n}": matrix(share * F) for (_, kind, n), (share, _) in parts.items()}
        ),
    )


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    return folder
