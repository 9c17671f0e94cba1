"""Results that were saved, read back."""
