"""Predictors and their scoring."""
