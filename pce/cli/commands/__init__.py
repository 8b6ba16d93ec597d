"""The commands, one module for each subject. They import what they need when they run."""
