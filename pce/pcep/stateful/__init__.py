"""Delegated and PCE-initiated paths (RFC 8231 and 8281)."""
