"""The place for device drivers and rig profiles. It holds none yet."""
