"""States at common times or on grids, in memory or in files."""
