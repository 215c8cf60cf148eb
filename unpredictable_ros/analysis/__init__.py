"""Recordings in, metrics and reports out."""
