"""Model files and other toolkits' formats."""
