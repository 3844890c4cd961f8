"""Pictures and films made from result folders."""
