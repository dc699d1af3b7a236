"""The linear simulation of a polarizability in each cell of a mesh."""
