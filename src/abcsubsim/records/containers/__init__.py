"""Files of named arrays, one format a module. Each has a `NAME`, `recognises` and `variables`."""
