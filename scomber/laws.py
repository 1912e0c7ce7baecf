"""What a law or a process of your own needs: the names of `abm.laws`."""

from scomber._shadowing import check_not_shadowed

check_not_shadowed()

from abm.laws import *  # noqa: E402, F403
