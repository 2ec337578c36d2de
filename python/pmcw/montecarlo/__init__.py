"""Monte Carlo sweeps over scene values. The maths is the blocks' own; GNU Radio is not needed."""
