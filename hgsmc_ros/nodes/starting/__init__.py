"""Starting several nodes together, from a launch file or from `hgsmc demo`."""
