"""Results on disk: run files, their index and fingerprints, the output folder, and export."""
