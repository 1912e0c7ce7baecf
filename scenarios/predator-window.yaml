# A case to work by hand; every value is assumed. All fish stay 28.72 cm long, where selectivity is 0.547.
# Mature fish spend all 273 days of the dogfish season on the shelf edge: M2 = 0.6 x 273/365 x 0.547 = 0.245.
# Immature fish are away from April to October, which leaves 151 days: M2 = 0.136. See `m2_integrated`.
format: 1
name: predator-window
description: One predator, one overlap window and one move, small enough to check by hand
years: {first: 2000, last: 2002}
steps_per_year: 365
agents_per_cohort: 100

stock:
  ages: {first: 1, last: 3, plus_group: false}
  numbers_millions: [100, 50, 25]
  length_weight: {a_kg: 2.908e-6, b: 3.384}
  m1_per_year: 0.2

growth: {law: weight_at_age, weight_kg: 0.25}
maturity: {law: at_age, fraction: [0, 1, 1]}
recruitment: {law: series, numbers_millions: 100}

zones: {shelf_edge: {}, scotian_shelf: {}}
migration:
  start: shelf_edge
  moves:
    - {who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 1, Apr 1]}
    - {from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 1]}

predators:
  spiny_dogfish:
    rate: {law: constant, m2_per_year: 0.6}
    selectivity: {law: falling_logistic, l50_cm: 29, width_cm: 1.5}
    overlap: [{zones: [shelf_edge], between: [Sep 1, May 31]}]
