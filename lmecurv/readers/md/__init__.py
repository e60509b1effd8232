"""The trajectories and topologies of other molecular dynamics codes."""
