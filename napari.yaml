name: histeq
display_name: histeq
