"""The agents' columns, the schedule, random streams and the compiled kernel. The biology is in `abm.processes`."""
