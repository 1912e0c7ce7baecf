# The biology of nw-atlantic, driven through 1962-85 by the recruits and F of Overholtz et al. (1988), Table 11.
# Growth responds to density and M2 follows from size. Table 11 counts eaten fish in 1973-80 only, so in the
# other years its recruits are too few to feed predators as well, and this stock is smaller than the table's.
extends: nw-atlantic
description: What sizes and M2 would the stock of 1962-85 have had, with crowded growth and predation by length?
years: {first: 1962, last: 1985}

stock:
  numbers_millions: [342.4, 275.4, 411.5, 31.6, 22.1, 21.4, 23.2, 6.5, 2.6, 2.2, 6.3, 0, 0, 0]  # published

recruitment:
  law: series
  numbers_millions: ../data/overholtz-1988/hindcast-recruits.csv  # published
temperature: null

fleets:
  all:
    harvest: {f_per_year: 1}  # so the published values by year and age are F itself
    selectivity:
      values: {file: ../data/overholtz-1988/hindcast-mortality.csv, column: f_per_year}
