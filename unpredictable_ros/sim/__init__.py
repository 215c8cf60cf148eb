"""Scenarios, plants and Monte Carlo."""
