"""What the loop needs from devices, and the senses built on them."""
