"""An orbit from GNSS fixes."""
