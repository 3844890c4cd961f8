"""The place for the touchscreen. It holds no screens yet."""
