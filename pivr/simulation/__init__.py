"""The simulated rig: animals that respond to light, and a camera that films them."""
