"""What results and tests print."""
