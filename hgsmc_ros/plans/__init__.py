"""Reading a user's own motion from a CSV, a YAML file or a bag."""
