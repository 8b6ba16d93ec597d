"""Pairs of paths that share no link, node or SRLG."""
