"""Downloads from CelesTrak. Only `fp.download` leads here: no other package imports this one."""
