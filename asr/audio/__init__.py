"""Reading, resampling, noise and GSM frames."""
