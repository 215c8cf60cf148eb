"""The optimisations that make tables and choose budgets."""
