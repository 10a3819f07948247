"""From a study to its run files."""
