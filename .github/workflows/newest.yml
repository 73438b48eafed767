# The tests with the newest release of every library and tool, in place of the locked ones.
name: Newest versions

on:
  schedule:
    - cron: "0 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: make demo CONSTRAINTS=
      - run: make test CONSTRAINTS=
