# For a tag, makes the release's files and keeps them as artifacts of the run. It publishes nothing.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, platforms: linux }
          - { os: macos-latest, platforms: host }
          - { os: windows-latest, platforms: host }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      # The tests compare files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: The tag names the version
        if: github.ref_type == 'tag'
        run: grep --quiet --line-regexp --fixed-strings "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: rustup toolchain install nightly --profile minimal
      - run: python scripts/release.py ${{ matrix.platforms }}
      - name: The wheel installs and runs
        run: |
          python -m pip install numpy tqdm
          python -m pip install --no-index --find-links dist pairwave
          pairwave run
          python -c "import pairwave"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: dist
      - run: cargo test --locked

  links:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: scripts/check-manual.py links --online
