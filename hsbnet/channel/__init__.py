"""From a distance to a message rate: path loss, SINR laws, B2M curves and (15)."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
