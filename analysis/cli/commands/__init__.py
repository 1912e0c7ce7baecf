"""One module a command; each imports its heavy libraries only when called."""
