"""What a run did with each object."""
