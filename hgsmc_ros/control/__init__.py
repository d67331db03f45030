"""The control law and what surrounds it: gains, switching, tuning, bounds, baselines."""
