"""From bytes to values, whatever they mean: encodings, numbers, names, JSON and YAML."""
