"""Word error rate, significance, sweeps and reports."""
