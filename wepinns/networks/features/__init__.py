"""The inputs of a network. Each file has one kind, and the survey of a window that sets it up."""

# A stored run names its parts by class, so every one must be known when it is loaded.
from wepinns.networks.features import (  # noqa: F401
    advected,
    bands,
    characteristics,
    coordinates,
    fronts,
    interfaces,
    landmarks,
    radial_basis,
)
