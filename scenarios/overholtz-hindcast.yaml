# The stock of 1962-85 by Overholtz et al. (1988), Table 11: its recruits, its F and its M2 by age.
# The paper has M2 for 1973-80 only. Numbers follow the table; biomass does not, as weights are those of 1986.
extends: standard-projection
description: Do Table 11's recruits and mortality give back its numbers at age?
years: {first: 1962, last: 1985}

stock:
  numbers_millions: [342.4, 275.4, 411.5, 31.6, 22.1, 21.4, 23.2, 6.5, 2.6, 2.2, 6.3, 0, 0, 0]  # published

recruitment:
  numbers_millions: ../data/overholtz-1988/hindcast-recruits.csv  # published
  repeat: false

# Both rates are 1, so the published values by year and age are the mortality itself.
predators:
  fish:
    rate: {law: constant, m2_per_year: 1}
    selectivity:
      law: at_age
      values: {file: ../data/overholtz-1988/hindcast-mortality.csv, column: m2_per_year}

fleets:
  all:
    harvest: {f_per_year: 1}
    selectivity:
      values: {file: ../data/overholtz-1988/hindcast-mortality.csv, column: f_per_year}
