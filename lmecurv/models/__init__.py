"""Exact test surfaces and the red-cell simulation."""
