"""From a table as it was logged to one that can be fitted. `processing` has its public names."""

__all__: list[str] = []
