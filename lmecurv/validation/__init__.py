"""The results of the paper, recomputed beside their printed values."""
