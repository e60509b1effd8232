"""Local curvature and bending rigidity of membranes."""

__version__ = "0.1.0"
