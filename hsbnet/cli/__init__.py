"""The `hsbnet` command."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
