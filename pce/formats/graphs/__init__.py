"""Formats that hold a graph of nodes and edges."""
