"""Files: from bytes to catalogs, and from results to bytes."""
