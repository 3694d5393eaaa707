"""The algorithms. Pixels are counted, a method turns counts into a curve, the curve is applied."""
