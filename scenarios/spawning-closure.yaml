# The Gulf is closed while the fish arrive and spawn. The effort that is lost does not move elsewhere.
# `scomber study spawning-closure` sets this against no closure, and against as much less fishing all year.
extends: nw-atlantic
description: Does closing the Gulf for spawning do more than fishing a little less?

fleets:
  all:
    harvest: {f_per_year: 0.4}  # assumed: about the level of the mid-1970s
    closed:
      - {zones: [gulf], between: [Jun 1, Jul 15]}  # assumed: 45 days, to the end of Ouellet's (1987) season
