# The defaults. Written by scripts/write_reference.py.
/**/point_attractor:
  ros__parameters:
    # The exact response, or a network of spiking neurons. One of: exact, spiking. Read at start.
    backend: exact
    # Raise it to get there sooner: a move takes about 18 / α seconds. Read at start. [1/s]
    alpha: 10.0
    # auto is α / 4, which is critical. Read at start. [1/s]
    beta: auto
    # Rate of the reference. Read at start. [Hz]
    reference_rate: 200.0
    # Spiking: neurons for each axis. Read at start.
    neurons: 400
    # Spiking: the synapses' time constant. Read at start. [s]
    synapse: 0.1
    # Spiking: seed of the network. Read at start.
    seed: 0
