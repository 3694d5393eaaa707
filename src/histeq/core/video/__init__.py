"""Taking frames as they arrive: finding the cuts, and smoothing a curve or a color map."""
