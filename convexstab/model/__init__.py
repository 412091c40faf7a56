"""What a problem is made of: a code, a target, a device and a cost."""
