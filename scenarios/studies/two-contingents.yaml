# The contingents' shares are in contingents.parquet; the report compares the stock as a whole.
description: Does the northern contingent keep its share if the Gulf is not fished?
scenario: two-contingents
replicates: 4
summary_years: {first: 2006, last: 2015}
tables: [contingents]
alternatives:
  winter fleet alone: {fleets.gulf.harvest.f_per_year: 0}
  winter and Gulf fleets: {}
