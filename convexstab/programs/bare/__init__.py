"""The unencoded circuit that a program is compared with."""
