"""One file a format: bytes to a Catalog, and results to bytes."""
