"""Topologies and demands while a reader builds them."""
