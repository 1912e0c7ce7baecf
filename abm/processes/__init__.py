"""One file a process, with its parameters, agent state, equations and source."""
