"""The stages from a state to a torque."""
