"""The versions of the formats that fastprop both writes and reads."""

CSV_VERSION = 1
