"""The release, and the format of design and result files."""

VERSION = "0.1.0"
FORMAT = 1
