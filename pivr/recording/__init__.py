"""The result folder, in the original PiVR's layout."""
