"""BEST2COP on a table of segments, for the networks and metrics that the rows of the SR graph do not cover."""
