"""Shape functions and the two curvature estimators: arrays in, arrays out."""
