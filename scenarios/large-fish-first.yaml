# In spring, large fish leave the winter ground first, so small fish stay longer among the dogfish.
# `scomber study large-fish-first` compares this with dates that do not depend on length, and with the reverse order.
# Values that are not given here are those of nw-atlantic-fitted, and are marked there.
extends: nw-atlantic-fitted
description: If large fish leave first in spring, which fish do the predators get?

# The route of nw-atlantic-fitted. Assumed: in spring, each cm is worth 4 days. The reference lengths are near the mean
# of the fish that move, so that the mean dates stay about the same and only the order changes.
migration:
  moves:
    - {who: mature, from: shelf_edge, to: scotian_shelf, between: [Mar 25, May 15], shift_days_per_cm: -4, reference_length_cm: 32}
    - {who: mature, from: scotian_shelf, to: gulf, between: [May 25, Jun 15]}
    - {who: immature, from: shelf_edge, to: scotian_shelf, between: [Apr 15, May 31], shift_days_per_cm: -4, reference_length_cm: 22}
    - {who: immature, from: scotian_shelf, to: gulf, between: [Jun 15, Jul 5], fraction: 0.1}
    - {who: all, from: gulf, to: scotian_shelf, between: [Sep 25, Oct 25]}
    - {who: all, from: scotian_shelf, to: shelf_edge, between: [Nov 1, Nov 30]}

output:
  lengths: {bin_cm: 1}
