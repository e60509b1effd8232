"""Leaflets, normals, areas and neighbours from the head groups of lipids."""

DEFAULT_WIDTH = 20.0
"""The σ of the curvature estimator for lipids, in Å."""
