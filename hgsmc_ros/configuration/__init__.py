"""Reading parameter files, and sorting their entries between the nodes."""
