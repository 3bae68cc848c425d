"""Files in and out: the tables of users, and our own HDF5."""
