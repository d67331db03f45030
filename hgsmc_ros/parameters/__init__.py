"""Parameters: declared once, then read from files, checked and documented from that."""
