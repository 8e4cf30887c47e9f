"""Gaussian mixtures, phone contexts, graphs, forward-backward and statistics."""
