"""The dashboard: a live model in the browser, on Mesa's SolaraViz. It needs the `dashboard` extra."""
