"""What fcnd, dispatch and snd have in common: a network with fixed charges on its arcs."""
