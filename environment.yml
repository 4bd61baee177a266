# The same packages as pyproject.toml, for conda and Binder.
name: labkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cycler>=0.12
  - ipykernel>=7.0
  - ipywidgets>=8.1.5
  - jupyterlab>=4.7
  - matplotlib>=3.10
  - nbformat>=5.10
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.3
  - pillow>=11.0
  - scipy>=1.14
  - tqdm>=4.66
  - traitlets>=5.14
  - pip
  - pip:
      - .
