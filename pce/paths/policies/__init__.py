"""What policies must satisfy, and their paths on a given topology. The service and plans both follow this."""
