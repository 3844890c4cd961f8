"""Commands on other rigs, and their results, through the user's own OpenSSH."""

AGENT_COMMAND = "answer-ssh"
"""The hidden command that ssh starts on a rig."""
