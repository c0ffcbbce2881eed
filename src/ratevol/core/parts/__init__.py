"""What models are assembled from: a drift and a distribution."""
