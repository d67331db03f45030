"""From a URDF to joints, limits and rigid-body dynamics."""
