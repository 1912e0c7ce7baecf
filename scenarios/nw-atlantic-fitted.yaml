# Northwest Atlantic mackerel, fitted to measured fish of 1968-2022. docs/validation.md gives the data, the intervals
# and the misses. Each value is marked fitted, published (with its source) or assumed.
#
# The run is neither history nor a forecast. It is a stock that gets year classes like those since 1976 and is fished
# at F = 0.2; the real one was a tenth of its size in 2022.
format: 1
name: nw-atlantic-fitted
description: A hypothetical Northwest Atlantic stock, with growth, maturity and predation fitted to measured fish
years: {first: 2031, last: 2060}
steps_per_year: 52
seed: 1
agents_per_cohort: 2000

stock:
  ages: {first: 1, last: 14, plus_group: true}
  # assumed: near the run's own means
  numbers_millions: [330, 210, 140, 92, 62, 42, 28, 19, 13, 9, 6, 4, 3, 7]
  length_weight: {a_kg: 2.908e-6, b: 3.384}  # published: Lett & Marshall (1978) eq. 1
  m1_per_year: 0.1544  # fitted, so that M1 and M2 together match the assessment's M in adults
  predation_window_cm: 30  # published: Overholtz et al. (1988) Table 1

growth:
  law: seasonal
  # On 1 January. The first, which is the recruits', is fitted. The rest are assumed, near the run's own means.
  length_cm: [20.65, 26.6, 30.2, 32.7, 34.4, 35.5, 36.2, 36.8, 37.1, 37.4, 37.6, 37.7, 37.8, 37.9]
  linf_cm: 39.82  # fitted
  k_per_year: 0.9329  # fitted
  season: [Apr 1, Sep 6]  # the start is assumed; the end is fitted, with a prior
  q10: 2  # assumed
  reference_c: 12  # assumed
  crowding_per_million_t: 0.1482  # fitted
  recruit_crowding_per_million: 4.612e-05  # fitted
  individual_cv: 0.04433  # fitted
  condition:
    lean: 0.8521  # fitted
    fat: 1.118  # fitted
    rate_per_year: 4  # assumed
    spawning_loss: 0.1  # assumed

maturity:
  law: length_ogive
  l50_cm: 22.64  # fitted
  sd_cm: 4.643  # fitted
  first_age: 2  # published: Overholtz Table 7

recruitment:
  law: resample
  # fitted: 20 quantiles of a lognormal (median 147, log s.d. 0.95) for the 2023 US assessment's recruits of 1976-2022
  numbers_millions: [23, 38, 50, 61, 72, 84, 96, 110, 120, 140, 160, 180, 200, 230, 260, 300, 360, 440, 580, 940]
  # An assessment with M = 0.2 does not count the young fish that predators eat, so its recruits are raised by this.
  # It also applies to recruits that you give. Set it to 1 if yours already allow for predation.
  multiplier: 1.363  # fitted

# Positions and outlines are assumed, and serve the maps alone. Temperatures are assumed: sine curves through the
# surface climatologies of DFO and NOAA, never under 7 C. Food is assumed: there is none from December to March.
zones:
  gulf:
    label: Gulf of St. Lawrence
    position: [-62.6, 47.5]
    outline: [[-64.6, 47.0], [-64.3, 48.4], [-62.6, 48.6], [-60.7, 47.5], [-61.7, 46.3], [-63.6, 46.7]]
    temperature_c: [7, 7, 7, 7, 7, 11, 15, 17, 16, 11, 7, 7]
    food: [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 0]
  scotian_shelf:
    label: Scotian Shelf
    position: [-62.2, 44.0]
    outline: [[-65.6, 43.2], [-63.4, 44.3], [-59.9, 45.6], [-58.3, 44.6], [-61.6, 43.2], [-64.8, 42.4]]
    temperature_c: [7, 7, 7, 7, 7, 10, 14, 17, 17, 15, 11, 7]
    food: [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 0]
  shelf_edge:
    label: Shelf edge
    position: [-69.6, 40.1]
    outline: [[-74.4, 38.2], [-72.2, 40.1], [-68.0, 40.8], [-66.0, 41.9], [-65.3, 41.3], [-67.6, 39.9], [-71.7, 39.3], [-73.6, 37.8]]
    temperature_c: [8, 7, 7, 8, 11, 15, 18, 20, 20, 18, 14, 11]
    food: [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 0]

# Fish have not grown larger as the stock has fallen. This trend stands for that, and nobody has explained it. Outside
# the fitted years it is held, so that later runs have the feeding of 2022. The draws include a fit without it.
environment:
  food_percent_per_decade: -1.524  # fitted
  food_trend_years: {first: 1968, last: 2022, reference: 1995}

# The route and its spring months are published (Overholtz; Lett & Marshall); the exact dates are assumed.
migration:
  start: {shelf_edge: 1}
  moves:
    - {who: mature, from: shelf_edge, to: scotian_shelf, between: [Mar 25, May 15]}
    - {who: mature, from: scotian_shelf, to: gulf, between: [May 25, Jun 15]}
    - {who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 15, May 31]}
    - {who: immature, from: scotian_shelf, to: gulf, between: [Jun 15, Jul 5], fraction: 0.1}
    - {who: all, from: gulf, to: scotian_shelf, between: [Sep 25, Oct 25]}
    - {who: all, from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 30]}

spawning:
  grounds:
    - {zone: gulf, peak_day: 174.9, sd_days: 7}  # published: Ouellet (1987)

# The curves and the predators' shares are fitted to stomachs. The overall rate is fitted to Overholtz Table 12, and
# is uncertain by a factor of nearly three either way. The zones are assumed. Silver hake's autumn prey are young of
# the year. Recruits enter at age 1 as the survivors of that predation, so it is not simulated.
predators:
  spiny_dogfish:
    rate:
      law: constant
      m2_per_year: 0.575  # fitted
    selectivity:
      law: falling_logistic
      l50_cm: 29.77  # fitted
      width_cm: 3.036  # fitted
    overlap:
      - zones: [shelf_edge]
        between: [Jan 1, May 31]  # published: Overholtz
      - zones: [shelf_edge, scotian_shelf]
        between: [Oct 1, Oct 27]  # the end is fitted: a short season stands for light predation all autumn
  silver_hake:
    rate:
      law: constant
      m2_per_year: 0.1488  # fitted
    selectivity:
      law: falling_logistic
      l50_cm: 20.41  # fitted, with a prior
      width_cm: 1.943  # fitted, with a prior
    overlap:  # published: Overholtz
      - {zones: [shelf_edge, scotian_shelf], between: [Mar 1, Jun 30]}
  cod:
    rate:
      law: constant
      m2_per_year: 0.006437  # fitted
    selectivity:
      law: falling_logistic
      l50_cm: 28.82  # fitted, but nearly all prior: only one fish was measured
      width_cm: 3  # assumed
    overlap:  # published: Overholtz
      - {between: [Apr 1, Oct 31]}

fleets:
  all:
    harvest: {law: fishing_mortality, f_per_year: 0.2}  # assumed; the 2023 US assessment has 0.18 in 2022
    selectivity:
      law: at_age  # published: the 2023 US assessment
      values: [0.19, 0.53, 0.88, 0.96, 0.98, 1, 1, 1, 1, 1, 1, 1, 1, 1]

output:
  lengths: {bin_cm: 1}

# fitted: draw 0 of each fit is its point estimate. The first fit is the one above.
parameter_draws: nw-atlantic-fitted-draws.csv

# For the window study's contrasts. Published: the 2023 US assessment's recruits and F, rounded. The multiplier applies.
history:
  source: the 2023 US assessment of Northwest Atlantic mackerel (NEFSC)
  ordinary_year_class_millions: 180  # the median of 1968-2022
  strong_year_classes_millions: {1967's: 5000, 1982's: 2100, 1999's: 1200}
  stocks:
    the early 1970s: {recruits_millions: 1900, mean_f: 0.34}  # means of 1968-74
    today's: {recruits_millions: 110, mean_f: 0.85}  # means of 2013-22
  length_sd_cm: [1.8, 1.3, 0.8]  # fitted: the residuals of mean length at ages 1, 2 and 3-5
