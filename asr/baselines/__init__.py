"""Recognisers other than the phone HMM."""
