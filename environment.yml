# The libraries only: Snakemake builds this environment in a folder of its own, and the rules bring the package.
# For your own use, in the checkout:
#   conda env create -f environment.yml && conda run -n abcsubsim pip install --no-deps -e .
# A test keeps this in step with pyproject.toml and constraints.txt.
name: abcsubsim
# Without `nodefaults`, which conda tries to fetch as a channel: that fails behind a mirror.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - click==8.5.1
      - cloudpickle==3.1.3
      - filelock==4.6.2
      - fonttools==4.69.1
      - h5netcdf==1.9.0
      - h5py==3.16.0
      - ipykernel==7.4.0
      - jupyter-client==8.10.0
      - llvmlite==0.50.0
      - markupsafe==3.0.4
      - matplotlib==3.11.2
      - nptdms==1.14.0
      - numba==0.68.1
      - numpy==2.4.6
      - papermill==2.7.0
      - pillow==13.0.0
      - platformdirs==4.16.0
      - pydantic==2.14.4
      - python-calamine==0.11.0
      - pyyaml==6.0.5
      - rich==15.0.0
      - scipy==1.17.1
      - snakemake==9.27.2
      - threadpoolctl==3.8.0
