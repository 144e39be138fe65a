# conda env create -f environment.yml && conda activate sack-koopman && snakemake --cores 2
name: sack-koopman
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
