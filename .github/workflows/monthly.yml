# Rebuilds the site once a month, for the page "r* today".
# GitHub switches off a workflow with a schedule after 60 quiet days in a public
# repository. This one stands alone, so that book.yml then still tests each push.
name: monthly

on:
  schedule:
    - cron: "17 15 8 * *"

permissions:
  actions: write

jobs:
  start:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - run: gh workflow run book.yml --repo "$GITHUB_REPOSITORY" --ref main
        env:
          GH_TOKEN: ${{ github.token }}
