"""iLQR, its costs and its plans."""
