"""The watchdog node."""
