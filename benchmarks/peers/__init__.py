"""fastprop beside its peers: `python -m benchmarks.peers --help`.

Each `with_*` module drives one peer, and each of the others holds one kind of workload.
"""
