"""Experiments that `asr run` finds through entry points."""
