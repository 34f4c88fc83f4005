# For conda users: conda env create -f environment.yml, then pip install --no-deps -e .
# The versions follow pyproject.toml, and a test checks that.
name: d2dpipe
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - joblib>=1.4
  - matplotlib>=3.10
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
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-cluster-generic>=1.0.9
  - snakemake-executor-plugin-slurm>=2.8
  - tqdm>=4.66
  - xarray>=2025.1
