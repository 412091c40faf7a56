"""The data that every stage of the compiler shares."""
