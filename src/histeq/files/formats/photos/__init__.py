"""PNG, JPEG, and all else that Pillow reads. imagecodecs is used where it is faster or deeper."""
