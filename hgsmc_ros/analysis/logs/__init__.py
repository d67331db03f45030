"""Recordings that are no bags: CSV logs, and what a simulation leaves."""
