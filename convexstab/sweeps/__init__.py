"""One problem solved for many targets, as along an annealing schedule."""
