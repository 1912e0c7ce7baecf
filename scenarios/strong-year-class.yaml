# One year class as large as 1982's enters a run of average ones. Follow it through the `cohorts` table: it is
# age 1 in 1996. `scomber study strong-year-class` sets it against an average year class.
extends: nw-atlantic
description: How much slower does a year class like 1982's grow, and how much more of it is eaten?

recruitment:
  law: series
  # published: Overholtz et al. (1988) Table 10, the mean of 1962-85 and the 1982 year class. The year is assumed.
  numbers_millions: {1987: 1080, 1996: 3854, 1997: 1080}
