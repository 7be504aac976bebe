"""`analyze`: a real trial's data, through the same posteriors and rules that the simulation uses."""
