"""Calibration: the gains of an instrument, from a pass over known items."""
