"""What comes back: results, their diagnosis, and their verification."""
