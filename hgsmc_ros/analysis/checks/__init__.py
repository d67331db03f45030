"""Checking a recording, joint by joint, before it is believed."""
