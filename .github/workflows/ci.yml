name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    container: buildpack-deps:bookworm # Debian 12 with git and gcc. Its Coq is 8.16, and its qemu 7.2.
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # .ci/install fetches the module from this clone
      - run: git config --global safe.directory '*' # the clone does not belong to the container's user
      - run: git checkout -B ci # go get finds a commit only on a branch
      - uses: actions/setup-go@v6
        with:
          go-version: 1.26.8
      - run: bash .ci/run
