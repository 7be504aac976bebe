"""The exact and Monte Carlo engines. Both give weighted trials to one tally, from which the metrics are read."""
