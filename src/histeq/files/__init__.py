"""Image files, videos and folders: reading them, running steps on them, and writing safely.

It lies below the front ends, and is not public. What it has to say goes through `reporting.py`.
"""
