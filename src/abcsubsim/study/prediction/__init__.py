"""The response to another record, from the posteriors of a finished study. `forecast.predict` is the entry."""
