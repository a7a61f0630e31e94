"""The look of every figure, and the map of an allocation."""
