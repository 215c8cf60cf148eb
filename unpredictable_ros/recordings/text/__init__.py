"""Trajectories in tables, and in the logs of receivers and autopilots, which are read as tables."""
