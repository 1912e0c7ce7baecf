# North Sea mackerel under the rules of the early 1970s, after Hamre (1978). Its geography is all in this file.
# The stock of 1973 is projected with average recruitment and the catch of 1973: it is not a hindcast.
# Each value is marked published (with its source), fitted (to what) or assumed.
format: 1
name: north-sea
description: The North Sea stock, mixing with western fish at Shetland, under a minimum size, closures and a quota
years: {first: 1974, last: 1993}
steps_per_year: 52
seed: 1
agents_per_cohort: 1000

stock:
  ages: {first: 1, last: 12, plus_group: true}
  # Both stocks: three times the North Sea's numbers (see contingents).
  # Ages 4-9, published: Table 86 for autumn 1973 has 190, 1783, 423, 206 and 112 million of the 1970-66 classes
  # and 224 million older. Ages 1-3, assumed: 300 million recruits each, as in the weak 1971 class, less M.
  numbers_millions: [900, 775, 667, 570, 5349, 1269, 618, 336, 672, 0, 0, 0]
  length_weight: {a_kg: 8.94e-6, b: 3}  # published: eq. 12, with the mean condition of Table 87's fish
  m1_per_year: 0.15  # published; it includes predation, so there are no predators here

growth:
  law: weight_at_age
  # Ages 4-6, published: the 1969 class in the autumn before, from Table 87's length and condition.
  # The other ages are assumed; the paper says only that one-year-olds were 20-30 cm long in summer.
  weight_kg: [0.07, 0.20, 0.30, 0.371, 0.438, 0.466, 0.50, 0.53, 0.56, 0.58, 0.60, 0.62]
  individual_cv: 0.10  # fitted: Table 87's CV of length, 0.035, times b
  season: [May 1, Oct 31]  # assumed

# Assumed, from the text: adult at three, and in part at two after 1970.
maturity: {law: at_age, fraction: [0, 0.5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]}

# Published: the North Sea's mean of 1,290 million one-year-olds, times three for both stocks.
recruitment: {law: series, numbers_millions: [3870], repeat: true}

# Positions and outlines are assumed, and serve the maps alone.
zones:
  norwegian_trench:
    label: Norwegian Trench
    position: [3.6, 60.2]
    outline: [[2.6, 61.6], [4.2, 61.6], [4.6, 59.0], [3.2, 59.0]]
  central_north_sea:
    label: Central North Sea
    position: [3.0, 55.7]
    outline: [[0.0, 56.8], [6.5, 56.6], [7.2, 54.8], [1.2, 54.5]]
  shetland:
    label: Shetland
    position: [-0.8, 61.2]
    outline: [[-3.6, 61.0], [-0.5, 62.0], [1.8, 61.6], [1.6, 59.8], [-0.3, 59.8], [-0.3, 61.0]]
  reef:
    label: The Reef
    position: [4.6, 57.8]
    outline: [[2.8, 58.7], [4.8, 58.6], [6.8, 57.6], [6.4, 57.0], [3.0, 57.2]]
  celtic_sea:
    label: Celtic Sea
    position: [-8.6, 50.0]
    outline: [[-11.0, 51.0], [-6.8, 51.4], [-6.8, 48.6], [-9.6, 48.6]]

# Assumed: the paper has no size for the western stock. With the moves below, these shares make a fifth of the
# older fish at Shetland North Sea fish when the stocks are equally fished (Table 83: 0.09 to 0.30).
# No fish changes stock, though the paper finds that many did.
contingents:
  north_sea: {share: 0.333333333333, start: {norwegian_trench: 1}}
  western: {share: 0.666666666667, start: {celtic_sea: 1}}

# The route and its months are published. The exact dates and the fractions are assumed.
migration:
  moves:
    - {from: norwegian_trench, to: central_north_sea, between: [Apr 15, May 15]}
    - {who: mature, from: central_north_sea, to: shetland, between: [Jul 10, Jul 20], fraction: 0.25}
    - {contingent: north_sea, from: shetland, to: reef, between: [Aug 25, Sep 5]}
    - {from: central_north_sea, to: reef, between: [Aug 25, Sep 5]}
    - {from: reef, to: norwegian_trench, between: [Nov 1, Nov 30]}
    # Western fish come north from age four (Table 82).
    - {ages: [4, 12], from: celtic_sea, to: shetland, between: [Jul 10, Jul 20], fraction: 0.5}
    - {contingent: western, from: shetland, to: celtic_sea, between: [Aug 25, Sep 5]}

spawning:
  grounds:
    # Published: from the end of May to the middle of July, here taken as the peak +- 2 s.d.
    - {zone: central_north_sea, contingent: north_sea, peak_day: 173, sd_days: 11}
    - {zone: celtic_sea, contingent: western, peak_day: 135, sd_days: 15}  # assumed

fleets:
  # Norway's industrial purse seiners. The minimum size and the closed season south of 60 N are published.
  autumn_seine:
    # The paper prints no quota. This is the fleet's North Sea catch in 1973 (Table 79).
    harvest: {law: quota, catch_t: 127183}
    selectivity: {law: flat, min_length_cm: 30}
    open:
      - {zones: [central_north_sea, reef, norwegian_trench]}
    closed:
      - {between: [Jan 1, Aug 31]}
  shetland_seine:
    # Fitted: the rate that takes the 201,000 t of 1973 (Table 79) in the first year. See the fleets table.
    harvest: {law: fishing_mortality, f_per_year: 1.15}
    selectivity: {law: flat, min_length_cm: 30}
    open:
      - {zones: [shetland], between: [Jul 15, Aug 31]}  # published
  # Gillnets, lines and other nations' trawls, which the rules did not touch.
  unregulated:
    # Fitted in the same way, to their 51,000 t of 1973 (Tables 75 and 79).
    harvest: {law: fishing_mortality, f_per_year: 0.083}
    selectivity: {law: logistic, l50_cm: 30, width_cm: 1.5}  # assumed
    open:
      - {zones: [central_north_sea, reef, norwegian_trench], between: [Apr 1, Sep 30]}
  # Assumed: the paper has no western catch. Without one, that stock would swamp the Shetland fishery.
  western:
    harvest: {law: fishing_mortality, f_per_year: 0.1}
    selectivity: {law: logistic, l50_cm: 30, width_cm: 1.5}
    open:
      - {zones: [celtic_sea]}
