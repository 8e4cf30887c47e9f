"""Utterances, corpus layouts, text normalisation and pronunciations."""
