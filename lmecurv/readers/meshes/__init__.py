"""Triangle meshes, alone or as a series of frames."""
