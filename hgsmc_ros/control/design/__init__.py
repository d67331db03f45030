"""Gains for real drives, and the margins of any gains, from a linear model of the sampled loop."""
