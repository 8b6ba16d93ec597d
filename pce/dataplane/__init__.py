"""Segments as routers read them in packets: MPLS labels."""
