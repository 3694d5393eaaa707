"""What an array means: its container, axes, color, missing data, ranges and levels."""
