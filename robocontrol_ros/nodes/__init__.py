"""One file for each executable."""
