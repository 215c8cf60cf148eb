"""Settings that suit a recorded robot: `limits` reads what it can do, and `choice` compares the ways to protect it."""

from .choice import Advice, advise

__all__ = ["Advice", "advise"]
