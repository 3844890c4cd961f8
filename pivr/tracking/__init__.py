"""Finding one animal in grey frames, and telling its head from its tail."""
