"""What the one-factor diffusions share: curves, kernel smoothing and the block bootstrap."""
