"""What an experiment asks for, and the one loop that carries it out."""
