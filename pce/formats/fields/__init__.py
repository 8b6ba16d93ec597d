"""What the columns of a table, or the attributes of a graph, mean in the model."""
