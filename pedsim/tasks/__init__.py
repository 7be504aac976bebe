"""What users ask for: run, calibrate, check, analyze and describe. The Python API and the commands share it."""
