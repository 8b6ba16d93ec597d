"""What all routes share: roles, limits, parameters, problem documents and the request log."""
