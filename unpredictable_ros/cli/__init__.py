"""The `unpredictable` command."""
