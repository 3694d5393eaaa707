"""What the widgets do, on plain arrays. All of it may run off the GUI thread."""
