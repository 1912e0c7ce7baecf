# The 1986 assessment's projection, as Overholtz et al. (1988) give it: one zone, identical fish, no predators.
# Every value is published (Table 14), but for the reading of the recruits given below.
format: 1
name: standard-projection
description: The classic age-structured projection, which the agents match to 1e-9
years: {first: 1986, last: 1995}
steps_per_year: 12
agents_per_cohort: 1000

stock:
  ages: {first: 1, last: 14, plus_group: true}
  # Age 1 is the mean of the 1981-84 year classes (Table 10), in place of Table 14's 450 million.
  numbers_millions: [1397.05, 737.2, 39.0, 1987.9, 283.0, 14.7, 3.5, 13.9, 1.5, 2.4, 12.7, 29.0, 15.5, 18.6]
  length_weight: {a_kg: 2.908e-6, b: 3.384}  # Lett & Marshall (1978) eq. 1
  m1_per_year: 0.2

growth:
  law: weight_at_age
  weight_kg: [0.111, 0.260, 0.338, 0.416, 0.558, 0.644, 0.677, 0.665, 0.737, 0.717, 0.715, 0.739, 0.731, 0.782]

maturity: {law: at_age, fraction: [0, 0.5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]}
recruitment: {law: series, numbers_millions: [1397.05], repeat: true}

fleets:
  all:
    harvest: {law: fishing_mortality, f_per_year: 0.05}
    selectivity: {law: at_age, values: [0.06, 0.33, 0.47, 0.78, 1.17, 1.44, 1.44, 1.28, 1.33, 1.20, 1, 1, 1, 1]}
    catch_weight_kg: [0.133, 0.309, 0.383, 0.454, 0.568, 0.678, 0.708, 0.729, 0.788, 0.775, 0.808, 0.801, 0.806, 0.889]
