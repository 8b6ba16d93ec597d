"""ID-MCP's searches within one domain, as compiled kernels."""
