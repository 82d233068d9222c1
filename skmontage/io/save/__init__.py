"""Write results, tables and montages to files."""
