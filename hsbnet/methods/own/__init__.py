"""A user's own method: a function, or one in a file. `running` calls it, and audits its result."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
