"""Tables, and drawing from them. Needs numpy only."""
