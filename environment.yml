# In a clone: conda env create -f environment.yml (or mamba, or micromamba), then conda activate d2dpipe.
# The versions follow pyproject.toml, and a test checks that.
name: d2dpipe
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Snakemake needs immutables, which has no wheel for Python 3.14, so pip would need a C compiler there.
  - python>=3.11,<3.14
  - cloudpickle>=3.0
  - joblib>=1.4
  - matplotlib-base>=3.10  # without Qt
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pyarrow>=18
  - pydantic>=2.10
  - pygments>=2.18
  - pyyaml>=6.0
  - scipy>=1.14
  - seaborn-base>=0.13.2  # without statsmodels
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  # conda-forge has neither Snakemake nor its plugins. The dot is the folder of this file.
  - pip:
      - snakemake>=9.27,<9.28
      - snakemake-executor-plugin-cluster-generic>=1.0.9,<1.1
      - snakemake-executor-plugin-slurm>=2.8,<2.9
      - snakemake-interface-executor-plugins>=9.4,<9.5
      - --editable .
