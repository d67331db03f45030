"""Measuring a running arm, and choosing and verifying its gains."""
