"""Any program as a simulator: it reads a file of parameters, and writes a table of results."""
