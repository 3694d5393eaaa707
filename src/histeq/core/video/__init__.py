"""Video, in two ways.

`stream.py` and `colors.py` take the frames as they arrive. They smooth a curve or a color map over
time, and ask `scenes.py` for the cuts. `deflicker.py` sees the whole clip: it takes a summary of
each frame, finds the flicker in each `series.py` of those, and applies `corrections.py`.
"""
