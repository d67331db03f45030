"""The laws that ours is compared with. They are for simulation, and have no safety layer."""
