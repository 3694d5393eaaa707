name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tests:
    name: ${{ matrix.system }}, Python ${{ matrix.python }} ${{ matrix.option }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
        option: [""]
        include:
          - { system: ubuntu-24.04, python: "3.11", option: --lowest }
          - { system: ubuntu-24.04, python: "3.13", option: --clang }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      # On Linux, tests/run.py installs all that it needs.
      - name: Install FFmpeg on macOS
        if: runner.os == 'macOS'
        run: brew install ffmpeg
      - name: Install FFmpeg on Windows
        if: runner.os == 'Windows'
        run: choco install ffmpeg --yes --no-progress
      - name: Install Mesa's OpenGL on Windows, for napari
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4.2
      - run: python tests/run.py ${{ matrix.option }}
