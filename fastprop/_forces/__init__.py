"""The force model, and the data of each force."""
