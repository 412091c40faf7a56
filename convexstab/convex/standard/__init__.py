"""One standard form between every statement and every solver. Nothing here knows an objective."""
