"""Input files in, a Universe and its connectivity out."""
