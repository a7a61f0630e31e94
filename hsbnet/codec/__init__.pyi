from .measuring import measure as measure
from .sending import Received as Received
from .sending import send as send
from .training import train as train
