# F is cut as SSB falls toward the limit of the 1980s' management plan. Year classes vary as much as they did in
# 1962-85. `scomber study harvest-rule` sets the rule against a constant catch and against F0.1.
extends: nw-atlantic
description: Which keeps SSB above 600,000 t at least cost, a constant catch, F0.1 or a rule on SSB?

recruitment:
  law: resample
  # published: Overholtz et al. (1988) Table 11, numbers at age 1. Drawing them whatever the SSB is assumed.
  numbers_millions: [342.4, 181.5, 199.3, 280.0, 755.0, 1878.4, 5053.8, 1919.1, 2287.3, 1175.8, 1625.6, 1867.3,
                     2741.5, 2709.9, 520.2, 64.1, 36.2, 171.3, 38.5, 85.6, 768.7, 3854.1, 61.4, 904.0]

fleets:
  all:
    harvest:
      law: ssb_rule
      f_per_year: 0.26  # F0.1 without density dependence, from `scomber refpoints harvest-rule`
      trigger_ssb_t: 1000000  # assumed
      limit_ssb_t: 600000  # published: Overholtz
