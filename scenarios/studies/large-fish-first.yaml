# The fitted parameters are at their estimates. For intervals over their uncertainty, add `draws: true` and 100 replicates.
description: Does the order in which fish leave the winter ground change which of them are eaten?
scenario: large-fish-first
set: {agents_per_cohort: 500, years.last: 2050}
reconcile: 2  # the cohort equations are slow under seasonal growth
summary_years: {first: 2041, last: 2050}
ssb_limit_t: 100000  # assumed: about half the mean SSB
measures:
  length of the dogfish's prey (cm): {table: lengths, column: length_cm, where: {name: spiny_dogfish}}
  length on the Scotian Shelf on 1 April (cm): {table: zones, column: mean_length_cm, where: {zone: scotian_shelf, step: 13}}
  M2 at age 2: {column: m2_integrated, where: {age: 2}}
  M2 at age 6: {column: m2_integrated, where: {age: 6}}
alternatives:
  no order: {migration.moves.0.shift_days_per_cm: 0, migration.moves.2.shift_days_per_cm: 0}
  large fish first: {}
  small fish first: {migration.moves.0.shift_days_per_cm: 4, migration.moves.2.shift_days_per_cm: 4}
