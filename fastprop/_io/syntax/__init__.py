"""Text, numbers, dates, tables, KVN, XML and JSON, whatever they describe."""
