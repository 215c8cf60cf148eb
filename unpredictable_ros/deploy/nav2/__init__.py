"""Putting our nodes into Nav2: its chain of commands, its parameters and its behaviour trees."""
