"""Files and foreign objects to plain data. Only `InputError` comes out of a reader."""
