"""Close approaches: finding them, their probabilities, their files and their report."""
