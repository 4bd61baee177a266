"""G|G|1 for any two laws, by Lindley's equation W = max(W + service − gap, 0).

Start with `solution`, which chooses among three methods:

- `grids` rounds both laws to ever finer grids, and serves most queues;
- `light_traffic`, with `ladder` and `overlap`, keeps the digits of waits that are rare;
- `contour` integrates the transforms, for smooth laws that span too many scales for a grid.

`rounding` puts a law on a grid, and `jumps` restores the jumps that a grid blurs. A "gap" is the
time between two arrivals.
"""
