"""What a program will give under a noise."""
