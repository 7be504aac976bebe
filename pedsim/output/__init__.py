"""Tables, files, figures and reports. No statistics."""
