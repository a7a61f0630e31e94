"""A drop of users and stations, the problem that it poses, and an allocation that answers it."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
