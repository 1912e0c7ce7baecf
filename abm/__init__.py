"""The mackerel simulator."""
