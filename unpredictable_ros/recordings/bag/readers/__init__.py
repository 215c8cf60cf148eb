"""One small reader for each family of messages. `choice` picks one for a topic."""
