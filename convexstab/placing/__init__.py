"""`place`, and its search for the layout with the best circuit."""
