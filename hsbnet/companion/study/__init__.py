"""The specification-curve study: Figs. 6 to 9 under every declared reading of the paper."""
