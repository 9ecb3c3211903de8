"""The scene's light: the candidates, and which of them a white or a picture points to."""
