"""Reading rate files and saved models, and writing tables."""
