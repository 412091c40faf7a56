"""What is added to any objective's problem. Each constraint states its formula once, over the model."""
