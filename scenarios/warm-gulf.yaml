# The Gulf warms, and the fish arrive and spawn earlier. `scomber study warm-gulf` separates the warmth from the
# dates, and asks what happens if spawning comes earlier but the fish do not.
extends: nw-atlantic
description: What do a warmer Gulf and an earlier spring do to spawning and recruitment?

# assumed: from the long-term mean to 16.8 C, the warmest year behind Lett's (1980) recruitment equation
temperature: {law: series, temperature_c: warm-gulf-temperature.csv}

# The default's round. Assumed: spring comes 10 days earlier for each degree, and autumn keeps its dates.
migration:
  moves:
    - {who: mature, from: shelf_edge, to: scotian_shelf, between: [Mar 25, May 15], shift_days_per_c: -10}
    - {who: mature, from: scotian_shelf, to: gulf, between: [May 25, Jun 15], shift_days_per_c: -10}
    - {who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 15, May 31], shift_days_per_c: -10}
    - {who: immature, from: scotian_shelf, to: gulf, between: [Jun 15, Jul 5], shift_days_per_c: -10, fraction: 0.1}
    - {who: all, from: gulf, to: scotian_shelf, between: [Sep 25, Oct 25]}
    - {who: all, from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 30]}

spawning:
  grounds:
    - {zone: gulf, peak_day: 174.9, sd_days: 7, shift_days_per_c: -10}  # the peak is published: Ouellet (1987)
