"""Looking into grids: making one, its distortion, and what approximations cost."""
