"""What nodes are made of: the loop, messages, parameters, diagnostics and markers."""
