"""`Histogram` and `Curve`: counting the one, applying the other, and saving both."""
