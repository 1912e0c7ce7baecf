# Morris's screening of values that the default scenario assumes or fits. The ranges are assumed.
description: Which of the default's uncertain values matter most to SSB, catch and predation?
scenario: nw-atlantic
set: {steps_per_year: 12}
summary_years: {first: 2001, last: 2015}
morris:
  trajectories: 12
  keys:
    predators.*.selectivity.l50_cm: [27, 31]
    predators.*.selectivity.width_cm: [0.75, 3]
    predators.*.rate.m2_per_year: [0.12, 0.35]
    growth.gain_floor_at_millions: [4000, 8000]
    growth.individual_cv: [0.05, 0.25]
    stock.m1_per_year: [0.15, 0.25]
