from tests.remote.lab import keys, lab

__all__ = ["keys", "lab"]
