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
    - id: histeq.bleach_correction
      title: Bleach correction
      python_name: histeq.napari.widgets.match:BleachCorrectionWidget
    - id: histeq.deflicker
      title: Deflicker
      python_name: histeq.napari.widgets.deflicker:DeflickerWidget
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
    - id: histeq.sample_fluorescence
      title: Open two channels of fluorescence
      python_name: histeq.napari.samples:fluorescence
  widgets:
    - command: histeq.equalize
      display_name: Equalize
    - command: histeq.match
      display_name: Match histogram
    - command: histeq.bleach_correction
      display_name: Bleach correction
    - command: histeq.deflicker
      display_name: Deflicker
    - command: histeq.compare
      display_name: Compare methods
    - command: histeq.restore
      display_name: Restore
  menus:
    napari/layers/filter:
      - command: histeq.equalize
      - command: histeq.match
      - command: histeq.bleach_correction
      - command: histeq.deflicker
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
    - command: histeq.sample_fluorescence
      key: fluorescence
      display_name: Fluorescence (2 channels, 16-bit)
