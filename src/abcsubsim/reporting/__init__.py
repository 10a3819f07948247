"""Tables, plots and reports, from stored results alone."""
