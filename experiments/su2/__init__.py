"""The reference for bodies against SU2: python -m experiments.su2 PATH_TO_SU2_CFD."""
