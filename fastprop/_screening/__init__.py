"""Close approaches."""
