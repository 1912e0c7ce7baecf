"""Agent columns, the calendar, chance and the compiled loop."""
