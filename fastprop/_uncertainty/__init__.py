"""The uncertainty that is assumed for element sets, which come without one."""
