"""`calibrate`: tune a design, stage by stage, and confirm it on fresh random numbers."""
