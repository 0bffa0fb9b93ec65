"""Every picture, as PNG bytes."""
