"""How parameters are declared and checked: sections, values, series, and the registry of laws."""
