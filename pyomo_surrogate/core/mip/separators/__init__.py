"""The families of cuts. Each is a file with a `separate(call)`, and a line in mip/defaults.py."""
