"""The egg production method: from eggs at stations to spawners (Ouellet 1987; Lett 1980)."""
