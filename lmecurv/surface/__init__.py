"""Geometry on arrays: the periodic box, neighbours, normals, triangles, areas, leaflets."""
