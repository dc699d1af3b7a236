"""From files to a survey table.

A format's reader gives `Records`. They are placed, gathered into soundings, selected
and joined by steps that all formats share.
"""

from emdipole.io._reading._read_table import read_table

__all__ = ["read_table"]
