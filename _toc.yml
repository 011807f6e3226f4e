format: jb-book
root: book/index
parts:
  - caption: I. Foundations
    numbered: 1
    chapters:
      - glob: book/foundations/*
  - caption: II. The HLW procedure
    numbered: 1
    chapters:
      - glob: book/procedure/*
  - caption: Reference
    chapters:
      - glob: book/reference/*
