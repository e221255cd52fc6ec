"""One-factor models on a recombining lattice, under the terminal measure."""
