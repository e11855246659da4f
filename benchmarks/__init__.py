"""The library beside the tools that a reader would otherwise use. Run with ``make bench``."""
