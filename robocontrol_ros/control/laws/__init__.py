"""Which torque follows the reference? Each law is an equation."""
