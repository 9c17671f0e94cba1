"""The broad phase of screening, and CATCH."""
