"""A simulated bench. It imports nothing from the service, so the two cannot share a mistake."""
