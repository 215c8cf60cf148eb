"""Nominal controllers, injection, safety limits and drive kinematics."""
