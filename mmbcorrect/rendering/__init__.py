"""From measured colours to a picture: highlights, exposure, gamut and encoding."""
