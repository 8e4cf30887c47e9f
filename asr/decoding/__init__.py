"""Beam search, lattices and forced alignment."""
