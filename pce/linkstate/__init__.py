"""From what routers advertise to a topology. BGP-LS and the readers of router dumps feed it."""
