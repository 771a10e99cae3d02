"""What does the rigid model leave out? Friction, unknown loads and motor lag."""
