"""Control laws and their safety stage: a state in, a torque out."""
