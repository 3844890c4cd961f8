"""The command line. Modules here import numeric libraries only inside their commands."""
