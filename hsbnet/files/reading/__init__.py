"""Read tables, settings, traces and text, however they were saved.

A table passes through `text` (bytes to text), `grid` (text to cells), `sheet` (which column is
which) and `table` (cells to numbers and ids). `networks`, `config` and `traces` then use it.
"""
