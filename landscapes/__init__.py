"""What the animal meets: landscapes, time courses, their files and presets."""
