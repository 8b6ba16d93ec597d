"""The routes, one module for each resource. A route parses, makes one service call and shapes the answer."""
