name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # A fixed toolchain, so that a new clippy lint cannot fail an unchanged project.
      - run: rustup toolchain install 1.95.0 --profile minimal --component clippy,rustfmt && rustup default 1.95.0
      - run: .ci/run

  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The rust-version of Cargo.toml.
          - { os: ubuntu-latest, rust: 1.89.0 }
          - { os: macos-latest, rust: stable }
          - { os: windows-latest, rust: stable }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install ${{ matrix.rust }} --profile minimal
      - run: cargo +${{ matrix.rust }} check --locked --no-default-features
      - run: cargo +${{ matrix.rust }} test --locked
      - run: cargo +${{ matrix.rust }} run --locked --release -- reproduce --check

  # The wheels are tested and kept with the run. Nothing is published.
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - uses: PyO3/maturin-action@v1
        with:
          args: --locked --release --out dist
          manylinux: auto
      - run: python -m pip install dist/*.whl matplotlib pandas polars pytest
        shell: bash
      - run: python -m pytest --quiet
        env:
          # The container that builds for Linux leaves target/ to root.
          CARGO_TARGET_DIR: ${{ runner.temp }}/target
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist
