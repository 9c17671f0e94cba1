"""One kernel a force, and their sum."""
