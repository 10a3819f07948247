"""From a study file to data and model classes, to runs, to HDF5."""
