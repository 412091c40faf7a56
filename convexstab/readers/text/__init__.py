"""Bytes to text, and text to lines, tables and documents."""
