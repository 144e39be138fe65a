# conda env create -f environment.yml && conda activate sack-koopman && snakemake --cores 2
name: sack-koopman
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pytorch-cpu=2.13.0  # The locked version. pip then keeps it, and does not fetch its own build with CUDA.
  - pip
  - pip:
      - -r requirements.lock
      - -e .
