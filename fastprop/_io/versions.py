"""The versions of the formats that fastprop both writes and reads."""

CSV_VERSION = 1
CSV_WITH_COVARIANCE = 2  # the newest; a file without one keeps the version above
CATALOG_FORMAT, CATALOG_VERSION = "fastprop catalog", 1
