"""Many drops: grids of settings, the workers that solve them, and a record of what ran."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
