"""Microscopes' own files, each through its own library. They are never written."""
