# For `snakemake --software-deployment-method conda`. Jobs import gapfit itself from the
# installation that runs Snakemake.
channels:
  - conda-forge
dependencies:
  - python =3.11
  - cftime >=1.6.4
  - charset-normalizer >=3.4
  - cloudpickle >=3.0
  - dateparser >=1.2.2
  - filelock >=3.32
  - h5py >=3.11
  - jinja2 >=3.1.6
  - jsonschema >=4.18
  - loky >=3.5.1
  - markupsafe >=2.1
  - matplotlib-base >=3.8.4
  - netcdf4 >=1.7.3
  - numba >=0.60
  - numpy >=2.0
  - pandas >=2.2.2
  - psutil >=5.9
  - pyfftw >=0.15
  - pyyaml >=6
  - scipy >=1.13
  - threadpoolctl >=3.8
  - tqdm >=4.66.3
  - xopen >=2.0.2
