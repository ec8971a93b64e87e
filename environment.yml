# conda env create -f environment.yml && conda activate fem-swimmer && make run
name: fem-swimmer
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - fenics-dolfinx
  - mpi4py
  - petsc4py
  - petsc=*=real*
  - mpich
  - c-compiler
  - h5py
  - matplotlib-base
  - meshio
  - pint
  - scipy
  - tomli-w
  - tqdm
  - pip
