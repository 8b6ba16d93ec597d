"""Formats with one link or one demand a row."""
