"""RAW files in; images out."""
