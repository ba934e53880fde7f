name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # Debian, for its packages of Chromium, Firefox and WebKit
    env:
      HOME: /root # Firefox will not start as root with a home folder that is someone else's
    steps:
      - uses: actions/checkout@v7
      # With the variable empty, the build takes numpy from Pyodide's own distribution.
      - run: SOKUCHI_NO_CDN= bash .ci/run
      # Set the repository variable BUILD_FLAGS to, say, "--without jpgeo2024": see docs/hosting.md.
      - run: python build.py $BUILD_FLAGS
        env:
          BUILD_FLAGS: ${{ vars.BUILD_FLAGS }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: dist

  windows:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: choco install libreoffice-still --no-progress
      - run: python build.py test --quick
        env:
          SOKUCHI_LIBREOFFICE: C:\Program Files\LibreOffice\program\soffice.com
      - run: python build.py

  deploy:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
