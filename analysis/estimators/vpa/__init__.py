"""Cohort analysis of a catch at age (Pope 1972), with predators as a second catch (Overholtz et al. 1988)."""
