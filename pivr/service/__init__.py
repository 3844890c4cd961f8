"""The process that owns a rig's devices, and its clients. docs/service.md describes both."""
