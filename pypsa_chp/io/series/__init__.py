"""Read a time series as publishers and spreadsheets save it."""
