"""A package, or the `tests` that sleap-io installs would be imported in its place."""
