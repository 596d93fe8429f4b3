"""What-if sweeps: the same problem solved over lists of settings."""
