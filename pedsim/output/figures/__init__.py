"""Figures. Which ones are drawn, and on what axes, follows from the shape of the results alone."""
