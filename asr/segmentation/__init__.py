"""End points and phone boundaries."""
