"""How a setting is declared, read from TOML, stored and documented."""
