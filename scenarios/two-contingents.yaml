# Two contingents winter together and spawn apart (Lett 1980; Overholtz et al. 1988). A winter fleet takes both,
# and a Gulf fleet the northern fish alone. See the `contingents` table.
# Both feed one year class, shared by spawners' weight, so nothing restores a contingent that loses ground.
extends: nw-atlantic
description: How fast does the northern contingent lose ground when it alone is fished twice a year?

contingents:
  northern: {share: 0.65}  # published: Lett, 60-70% of the stock
  southern: {share: 0.35}

zones:  # positions are assumed, and serve the maps alone
  mid_atlantic: {label: Mid-Atlantic Bight, position: [-73.2, 39.9]}
  gulf_of_maine: {label: Gulf of Maine, position: [-68.8, 43.0]}

# The routes and their spring months are published (Overholtz); the exact dates are assumed.
migration:
  moves:
    - {contingent: northern, who: mature, from: shelf_edge, to: scotian_shelf, between: [Mar 25, May 15]}
    - {contingent: northern, who: mature, from: scotian_shelf, to: gulf, between: [May 25, Jun 15]}
    - {contingent: northern, who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 15, May 31]}
    - {contingent: northern, who: immature, from: scotian_shelf, to: gulf, between: [Jun 15, Jul 5], fraction: 0.1}
    - {contingent: southern, from: shelf_edge, to: mid_atlantic, between: [Mar 20, Apr 15]}
    - {contingent: southern, from: mid_atlantic, to: gulf_of_maine, between: [May 25, Jun 20]}
    - {who: age_0, from: mid_atlantic, to: gulf_of_maine, between: [Aug 1, Aug 31]}
    - {from: gulf, to: scotian_shelf, between: [Sep 25, Oct 25]}
    - {from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 30]}
    - {from: gulf_of_maine, to: shelf_edge, between: [Nov 1, Nov 30]}

spawning:
  grounds:
    - {contingent: northern, zone: gulf, peak_day: 174.9, sd_days: 7}  # published: Ouellet (1987)
    - {contingent: southern, zone: mid_atlantic, peak_day: 125, sd_days: 7}  # assumed, within mid-April to May

predators:  # assumed: the default's months, in the two new zones as well
  spiny_dogfish:
    overlap:
      - {zones: &shelf [shelf_edge, scotian_shelf, mid_atlantic, gulf_of_maine], between: [Sep 1, May 31]}
  silver_hake:
    overlap:
      - {zones: *shelf, between: [Mar 1, Jun 30]}
      - {zones: *shelf, between: [Sep 1, Dec 31]}

fleets:  # assumed: each rate holds for about a third of the year
  all: null
  winter:
    harvest: {law: fishing_mortality, f_per_year: 0.3}
    selectivity: &adults {law: logistic, l50_cm: 30, width_cm: 2}
    open: [{zones: [shelf_edge], between: [Dec 1, Mar 31]}]
  gulf:
    harvest: {law: fishing_mortality, f_per_year: 0.3}
    selectivity: *adults
    open: [{zones: [gulf], between: [Jun 1, Sep 30]}]
