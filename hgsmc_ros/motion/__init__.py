"""Where the arm should be: references, trajectories and the judging of goals."""
