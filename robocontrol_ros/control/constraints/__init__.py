"""What is the nearest torque that is allowed? Each constraint says what it forbids, and one solver keeps them all."""
