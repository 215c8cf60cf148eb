"""Each figure beside its baseline or target. Run with `make bench`."""
