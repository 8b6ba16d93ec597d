"""Where the service runs what must stay off the event loop."""
