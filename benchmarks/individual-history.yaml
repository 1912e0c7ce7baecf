# nw-atlantic with every process of individual history switched on. The values are assumed, for tests and timing alone.
extends: nw-atlantic
growth:
  law: seasonal
  length_cm: [20, 28, 32, 34, 36, 37, 38, 38.5, 39, 39, 39, 39, 39, 39]
  linf_cm: 41
  k_per_year: 0.7
  individual_cv: 0.05
  season: [Jan 1, Dec 31]
  crowding_per_million_t: 0.1
  condition: {lean: 0.85, fat: 1.15, spawning_loss: 0.1}
zones:
  gulf:
    temperature_c: [4, 3, 3, 5, 8, 11, 15, 16, 14, 11, 8, 6]
    food: [0.1, 0, 0.1, 0.8, 1, 1, 1, 1, 1, 0.9, 0.7, 0.3]
    area: 0.5
  scotian_shelf:
    temperature_c: [5, 4, 4, 6, 9, 12, 16, 17, 15, 12, 9, 7]
    food: [0.1, 0, 0.1, 0.8, 1, 1, 1, 1, 1, 0.9, 0.7, 0.3]
  shelf_edge:
    temperature_c: 9
    food: [0.08, 0, 0.08, 0.64, 0.8, 0.8, 0.8, 0.8, 0.8, 0.72, 0.56, 0.24]
migration:
  moves:
    - {who: mature, from: shelf_edge, to: scotian_shelf, between: [Mar 25, May 15],
       shift_days_per_cm: -2, reference_length_cm: 34}
    - {who: mature, from: scotian_shelf, to: gulf, between: [May 25, Jun 15], wait_for: {zone: gulf, above_c: 9}}
    - {who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 15, May 31]}
    - {who: immature, from: scotian_shelf, to: gulf, between: [Jun 15, Jul 5], fraction: 0.1,
       by_length: {law: logistic, l50_cm: 24, width_cm: 2}, by_condition: {midpoint: 0.95, width: 0.1}}
    - {who: all, from: gulf, to: scotian_shelf, between: [Sep 25, Oct 25]}
    - {who: all, from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 30]}
predators:
  silver_hake:
    selectivity: {l50_cm: {1986: 20, 1988: 18}}
  cod:
    selectivity:
      law: lognormal_kernel
      predator_length_cm: [50, 70, 90]
      predator_share: [3, 2, 1]
      preferred_ratio: 0.3
      log_sd: 0.3
output:
  lengths: {bin_cm: 1}
