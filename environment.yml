# For conda and Binder: the same pinned packages that `make` installs.
name: hlwlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.txt
      - -e .
