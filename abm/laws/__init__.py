"""The agents' equations, one file a process."""
