"""SGP4 element sets that follow any source of states."""
