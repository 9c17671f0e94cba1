"""The HTML report of a screening: its writer, and the files of the page."""
