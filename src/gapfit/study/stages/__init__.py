"""The jobs that compute. Each takes plain settings and paths, and writes one HDF5 file."""
