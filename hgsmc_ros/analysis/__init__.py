"""What a run shows: bags, metrics, findings, identification and the report."""
