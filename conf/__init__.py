"""The Hydra configs. A wheel installs this folder as wepinns.conf."""
