"""The table of slowly changing quantities, and turning states between frames."""
