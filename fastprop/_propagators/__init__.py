"""Sources of states, and how a run chooses and starts them."""
