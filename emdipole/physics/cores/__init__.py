"""Permeable rods, and sheets of current about an axis."""

__all__: list[str] = []
