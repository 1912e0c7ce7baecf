description: Which costs more, a longer stay among the young fish or eating those of age 0?
scenario: nursery-predators
summary_years: {first: 2001, last: 2015}
alternatives:
  as now: {scenario: nw-atlantic}
  in the nursery, from age 1: {predators.silver_hake.takes_age_0: false}
  in the nursery, from age 0: {}
