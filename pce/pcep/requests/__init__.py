"""Path requests and their replies (RFC 5440)."""
