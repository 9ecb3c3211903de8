"""Finding borders, and telling a change of material from a change of light."""
