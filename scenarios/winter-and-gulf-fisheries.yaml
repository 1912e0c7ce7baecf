# Two fleets with the same gear share a quota. In winter all ages lie together on the shelf edge; the Gulf in summer
# holds little but adults. `scomber study winter-and-gulf-fisheries` gives the whole quota to each in turn.
extends: nw-atlantic
description: Does a tonne caught in winter cost the stock more than a tonne caught in the Gulf?

fleets:  # the gear, seasons and split are assumed; Overholtz et al. (1988) advise 150,000 to 200,000 t in all
  all: null
  winter:
    harvest: {law: quota, catch_t: 100000}
    selectivity: &gear {law: logistic, l50_cm: 25, width_cm: 2}
    open: [{zones: [shelf_edge], between: [Dec 1, Mar 31]}]
  gulf:
    harvest: {law: quota, catch_t: 100000}
    selectivity: *gear
    open: [{zones: [gulf], between: [Jun 1, Sep 30]}]
