"""Our law beside the baselines, each tuned by the same search."""
