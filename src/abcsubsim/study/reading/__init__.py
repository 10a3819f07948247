"""From a study's data files to its events."""
