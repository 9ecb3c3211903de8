"""The published ways to approximate a body, each checked against the exact one."""
