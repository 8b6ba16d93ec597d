"""The SR graph (BEST2COP, section 3.2): the account of `pce.igp`, laid out for the path search."""
