"""The response to another record, from the posteriors of a finished study. See `forecast.predict`."""
