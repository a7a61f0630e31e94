"""One link's two queues: their latency and loss, and the least bandwidth that meets the limits."""

from hsbnet._moved import names_of

__getattr__ = names_of(__name__)
