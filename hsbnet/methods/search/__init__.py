"""Our own methods, which solve P1 itself: `fast`, `optimal` and `fair`.

All three serve as many users as they can, and then maximise `utility`. Each has two sides: a search
for good choices, and a bound that no choices can beat. Their gap says when to stop.

`fast.search` is the backbone:

1. `pricing` finds a price for each station's bandwidth, by `descent`. Prices give the bound, and
   tell which options look good.
2. `annealing` starts from those options, and moves users at random. It sees each curve as a line.
   For curves that bend, `polishing` then moves single users with more care.
3. If the gap is still wide, as in a crowded network, `crowding` gives a tighter bound and better
   starts. It lets each station pack whole users by a `knapsack`. Annealing then restarts from
   each of them, and lets served and unserved users trade places.

`optimal` begins with that answer, strikes off the options that the prices rule out, and hands the
rest to `milp`, which states P1 for the solver that `highs` runs. `fair` is `fast` with another
utility, or `optimal` in a tiny network.

Searches magnify any difference in the last bits, so they see only numbers that `hsbnet.ties` has
rounded.
"""
