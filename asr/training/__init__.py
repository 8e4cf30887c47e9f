"""Training stages and presets."""
