"""Radiation, and the energy around a sensor."""

__all__: list[str] = []
