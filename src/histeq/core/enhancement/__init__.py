"""What `enhance` does: a global curve, smoothing of the noise, and a curve for each small tile.

`grain.py` measures the noise, and `signal.py` judges what else there is. `tone.py` draws the global
curve, and `detail.py` sets how much is smoothed and gained at each brightness. `enhance.py` puts
them together. kernels/twin/detail.py defines the pass over the pixels.
"""
