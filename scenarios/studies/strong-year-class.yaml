# Size and M2 at each age are in cohorts.parquet; the year class is age 1 in 1996.
description: What does one year class like 1982's add to the stock, and to its predators' food?
scenario: strong-year-class
set: {years.last: 2005}
replicates: 3  # recruits are given, so only the agents' moves differ
summary_years: {first: 1996, last: 2005}
tables: [cohorts]
alternatives:
  average year class: {recruitment.numbers_millions: 1080}
  like 1982's: {}
