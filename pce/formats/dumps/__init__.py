"""What routers print of their link-state databases. These readers feed `pce.linkstate`."""
