"""The equilibrium of Lett's two annual mackerel models, from the papers' equations and with none of scomber's code.

At equilibrium every year class has the same size N0 at age 0. That fixes the length at age 1, and so every weight,
the fraction mature and the eggs. The equilibrium is the root of N0 = year class(eggs(N0)); nothing is simulated.
Equation numbers are those of Lett & Marshall (1978). Lett (1980) repeats them as xxi to xxviii.
"""

from math import exp
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq

M, MEDIAN_C = 0.3, exp(2.75)
PAPERS = {
    "lett-marshall-1978": {
        "selection": [0.1, 0.67] + [1] * 9,
        "ogive": NormalDist(32.4, 2.927),
        "eggs": lambda spawners, gain: 1.303e6 * spawners * gain**2.985,  # eq. III
        "year_class": lambda e, t: 3.739e-17 * e * exp(1.099e-5 * e + 2.1484 * t - 7.537e-7 * e * t),  # eq. 6
    },
    "lett-1980": {
        "selection": [1] * 10,
        "ogive": NormalDist(26.4, 1),
        "eggs": lambda spawners, gain: 6876 * spawners * gain**1.579,  # eq. xxv
        "year_class": lambda e, t: 5.151e-13 * e * exp(2.567e-5 * e - 1.769e-6 * e * t + 1.5642 * t),
    },
}


def equilibrium(name, f, knots_kg, relative_gains):
    """The catch (t), the biomass (t) and the year class (millions at age 0) at the median temperature."""
    paper = PAPERS[name]
    fishing = f * np.array(paper["selection"])
    survivorship = np.exp(-M - np.cumsum([0, *(fishing + M)[:-1]]))

    def weights_kg(year_class):
        weights = [2.908e-6 * (27.894 * exp(-2.531e-5 * year_class)) ** 3.384]  # eq. 1 and 7
        while len(weights) < len(fishing):
            weights.append(weights[-1] * (1 + np.interp(weights[-1], knots_kg, relative_gains)))  # eq. 2
        return np.array(weights)

    def surplus(year_class):
        weights = weights_kg(year_class)
        mature = [paper["ogive"].cdf((kg / 2.908e-6) ** (1 / 3.384)) for kg in weights[1:]]  # from age 2
        spawners = year_class * survivorship[1:] * mature
        eggs = paper["eggs"](spawners.sum(), np.average(np.diff(weights), weights=spawners))
        return paper["year_class"](eggs, MEDIAN_C) - year_class

    year_class = brentq(surplus, 100, 20_000, xtol=1e-10)
    biomass_t = 1000 * year_class * survivorship * weights_kg(year_class)
    catch_t = biomass_t * fishing / (fishing + M) * -np.expm1(-fishing - M)  # eq. 8
    return catch_t.sum(), biomass_t.sum(), year_class
