"""One gate list, spelt as the device's generators and as its entangler."""
