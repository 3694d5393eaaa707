name: histeq
display_name: histeq
categories: [Image Processing, Visualization]
contributions:
  commands:
    - id: histeq.equalize
      title: Equalize
      python_name: histeq.napari.widgets.equalize:EqualizeWidget
    - id: histeq.match
      title: Match histogram
      python_name: histeq.napari.widgets.match:MatchWidget
    - id: histeq.compare
      title: Compare methods
      python_name: histeq.napari.widgets.compare:CompareWidget
    - id: histeq.restore
      title: Restore
      python_name: histeq.napari.widgets.restore:RestoreWidget
    - id: histeq.sample_dull_photograph
      title: Open a dull photograph
      python_name: histeq.napari.samples:dull_photograph
    - id: histeq.sample_bleaching_stack
      title: Open a 16-bit stack that bleaches
      python_name: histeq.napari.samples:bleaching_stack
    - id: histeq.sample_dark_color_image
      title: Open a dark color image
      python_name: histeq.napari.samples:dark_color_image
  widgets:
    - command: histeq.equalize
      display_name: Equalize
    - command: histeq.match
      display_name: Match histogram
    - command: histeq.compare
      display_name: Compare methods
    - command: histeq.restore
      display_name: Restore
  menus:
    napari/layers/filter:
      - command: histeq.equalize
      - command: histeq.match
      - command: histeq.compare
      - command: histeq.restore
  sample_data:
    - command: histeq.sample_dull_photograph
      key: dull_photograph
      display_name: Dull photograph
    - command: histeq.sample_bleaching_stack
      key: bleaching_stack
      display_name: Bleaching stack (16-bit)
    - command: histeq.sample_dark_color_image
      key: dark_color_image
      display_name: Dark color image
