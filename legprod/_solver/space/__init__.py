"""The discretization in x, which leaves a system of ordinary differential equations."""
