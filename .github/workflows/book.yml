# Tests and builds the book, and publishes main's on GitHub Pages.
# Once: in the repository's settings, set the source of Pages to "GitHub Actions".
name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch: # by hand, or from monthly.yml
    inputs:
      stored:
        description: Download nothing, and publish the stored estimates
        type: boolean
        default: false

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      BOOK_REPOSITORY: ${{ github.repository }}
      # Set this variable only if the site is not at OWNER.github.io/NAME.
      BOOK_ADDRESS: ${{ vars.BOOK_ADDRESS }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      # make test runs every chapter under nbval too.
      # The tests against the authors' files skip here: those files are not ours to ship.
      - run: make lint book test
      # If this or the next step fails nothing is deployed, and the last good site stays up.
      - name: Download the latest data for "r* today"
        if: github.event_name != 'pull_request' && !inputs.stored
        env:
          HLWLIB_DATA: ${{ runner.temp }}/downloads
        run: |
          .venv/bin/hlwlib fetch nyfed
          echo "HLWLIB_DATA=$HLWLIB_DATA" >> "$GITHUB_ENV"
      # This builds the book again, prints it with the runner's Chrome, and links to it.
      - run: make pdf
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/html/notebooks

  deploy:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: notebooks
      # Colab opens notebooks from a branch. A push with this token starts no Pages build.
      - name: Push the notebooks to gh-pages
        env:
          TOKEN: ${{ github.token }}
        run: |
          git init --quiet --initial-branch gh-pages
          git add --all
          git -c user.name="github-actions[bot]" \
              -c user.email="github-actions[bot]@users.noreply.github.com" \
              commit --quiet --message "Build $GITHUB_SHA"
          git push --force "https://x-access-token:$TOKEN@github.com/$GITHUB_REPOSITORY" gh-pages
