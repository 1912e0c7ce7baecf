# A fleet that would take small fish must leave them, unharmed. They are still in the predators' window.
# `scomber study minimum-size` tries several limits at two levels of fishing.
extends: nw-atlantic
description: Does a minimum size pay, when predators eat some of the fish that it spares?

fleets:
  all:
    harvest: {f_per_year: 0.4}  # assumed: about the level of the mid-1970s
    selectivity:
      law: logistic
      l50_cm: 22  # assumed: a seine that holds most fish of age 1
      width_cm: 2  # assumed
      min_length_cm: 30  # assumed: the top of the predation window
