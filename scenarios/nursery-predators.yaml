# Silver hake stay among the young fish all summer, and eat those born that year too. Nothing is published on
# predation at age 0, so every change here is assumed. `scomber study nursery-predators` takes the two steps in turn.
extends: nw-atlantic
description: What does the stock lose if a predator moves into the nursery?

predators:
  silver_hake:
    takes_age_0: true
    overlap:
      - {zones: [shelf_edge, scotian_shelf], between: [Mar 1, Jun 30]}  # published: Overholtz et al. (1988)
      - {zones: [shelf_edge, scotian_shelf], between: [Sep 1, Dec 31]}  # published
      - {zones: [scotian_shelf, gulf], between: [Jul 1, Oct 31]}  # assumed: the nursery
