"""Adaptation to a speaker (fMLLR) and to noise (VTS)."""
