"""Brings one router and the stored policies into line with each other. `reconciler` is the way in."""
